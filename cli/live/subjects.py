"""The subjects' part of the live table: one wide column, or narrow ones side by side when that shows more."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from rich.console import ConsoleOptions
from rich.text import Text

from cli.live.cells import ALERT, HEADER, QUIET, cell, line, name, names_width, number
from cli.live.signs import sign_columns
from cli.live.trends import Trends
from pulseward.records import Presence, Reading, Status, ZoneState
from storage.records import Snapshot
from storage.writing.sketch import sketch

STEADY_BPM = 3.0  # a smaller change shows as steady
SHORTEST_WAVE = 7  # in a narrow column
COLUMN_GAP = 2
ROOMY_WIDTH = 110  # in a narrower terminal, the other signs need the room of the wide gaps
BARS, ARROWS = "▁▂▃▄▅▆▇█", ("↓", "→", "↑")
ASCII_BARS, ASCII_ARROWS = "__..--^^", ("v", "=", "^")


class SubjectLines:
    def __init__(
        self,
        snapshot: Snapshot,
        everyone: Sequence[Reading | ZoneState],
        trends: Trends,
        options: ConsoleOptions,
        rows: int,
    ) -> None:
        """Use as few columns as hold everyone in `rows` rows, or else as many as the terminal is wide."""
        self._truth, self._true_values = snapshot.true_bpm, snapshot.true_values
        self._trends = trends
        self._bars, self._arrows = (ASCII_BARS, ASCII_ARROWS) if options.ascii_only else (BARS, ARROWS)
        self.alerted = {alert.subject for alert in snapshot.alerts}
        width = options.max_width
        self._subject_width = names_width("subject", map(self._label, everyone), width)
        self._camera_width = names_width("camera", (each.camera for each in snapshot.readings), width)
        self._numbers = {"bpm": 3, **({} if self._truth is None else {"true": 4}), "conf": 4}

        before_trend = [self._subject_width, self._camera_width, *self._numbers.values()]
        narrowest = sum(before_trend) + len(before_trend) + len("^ ") + SHORTEST_WAVE
        most = (width + COLUMN_GAP) // (narrowest + COLUMN_GAP)
        self.columns = max(min(math.ceil(len(everyone) / rows), most), 1)
        self._width = (width + COLUMN_GAP) // self.columns - COLUMN_GAP
        self._gap, self._trend_header = (2, "trend") if self.columns == 1 else (1, " ")
        if width < ROOMY_WIDTH and sign_columns(snapshot.readings, width, 1):
            self._gap = 1
        self._heart_width = sum(each + self._gap for each in self._numbers.values()) + len(self._trend_header)
        names = self._subject_width + self._camera_width + 3 * self._gap
        if self.columns == 1 and self._truth is not None and sign_columns(snapshot.readings, width, 1):
            self._heart_width += len(Status.UNEVEN_BEATS) - len("conf trend")  # a reason follows the true rate
        room = self._width - names - self._heart_width
        self._signs = sign_columns(snapshot.readings, room - SHORTEST_WAVE, self._gap)
        self._wave_width = max(room - sum(sign.width + self._gap for sign in self._signs), 0)

    def lines(self, readings: Sequence[Reading | ZoneState]) -> Iterator[Text]:
        """The header, then the readings down each column in turn."""
        heart = self._heart([*(number(*each) for each in self._numbers.items()), Text(self._trend_header)])
        headers = (heart, *(sign.header() for sign in self._signs), Text("pulse"))
        yield line(*[self._row("subject", "camera", headers, HEADER)] * self.columns, gap=COLUMN_GAP)
        rows = math.ceil(len(readings) / self.columns)
        for row in range(rows):
            yield line(*map(self._reading, readings[row::rows]), gap=COLUMN_GAP)

    def _label(self, reading: Reading | ZoneState) -> str:
        return f"!{reading.subject}" if reading.subject in self.alerted else reading.subject

    def _row(self, subject: str, camera: str, rest: Sequence[Text], style: str) -> Text:
        row = line(
            name(subject, self._subject_width), name(camera, self._camera_width), *rest, gap=self._gap, style=style
        )
        row.truncate(self._width, pad=True)
        return row

    def _reading(self, reading: Reading | ZoneState) -> Text:
        if isinstance(reading, ZoneState):
            style = QUIET if reading.presence is Presence.EMPTY else "yellow"
            camera, parts = "", [Text(reading.presence.value, style)]
        else:
            camera, parts = reading.camera, self._measured(reading)
        if reading.subject in self.alerted:
            return self._row(self._label(reading), camera, [Text(part.plain) for part in parts], ALERT)
        return self._row(reading.subject, camera, parts, "")

    def _measured(self, reading: Reading) -> list[Text]:
        signs = [sign.of(reading, self._true_values.get(reading.subject, {})) for sign in self._signs]
        if reading.bpm is None:
            return [self._heart(self._reason(reading)), *signs] if signs else self._reason(reading)
        levels = sketch(reading.waveform) if reading.waveform else []
        wave = "".join(self._bars[level] for level in levels[max(len(levels) - self._wave_width, 0) :])
        return [self._heart(self._rate(reading)), *signs, Text(wave, "green")]

    def _heart(self, parts: Sequence[Text]) -> Text:
        joined = line(*parts, gap=self._gap)
        joined.pad_right(max(self._heart_width - joined.cell_len, 0))  # a long reason is never cut
        return joined

    def _rate(self, reading: Reading) -> list[Text]:
        return [
            number(f"{reading.bpm:.0f}", self._numbers["bpm"], "bold"),
            *self._true_rate(reading),
            number(f"{round(reading.confidence * 1000) // 10}%", self._numbers["conf"]),  # 0.996 is not 100%
            cell(self._trend(reading), len(self._trend_header)),
        ]

    def _reason(self, reading: Reading) -> list[Text]:
        """In the place of the rate, or after the true rate where that is shown."""
        reason = Text(reading.status.value, QUIET if reading.status is Status.WARMING_UP else "yellow")
        return (
            [reason] if self._truth is None else [number("-", self._numbers["bpm"]), *self._true_rate(reading), reason]
        )

    def _true_rate(self, reading: Reading) -> list[Text]:
        if self._truth is None:
            return []
        bpm = self._truth.get(reading.subject)
        return [number("-" if bpm is None else f"{bpm:.0f}", self._numbers["true"], QUIET)]

    def _trend(self, reading: Reading) -> str:
        falling, steady, rising = self._arrows
        change_bpm = self._trends.change_bpm(reading)
        if change_bpm is None:
            return ""
        if abs(change_bpm) < STEADY_BPM:
            return steady
        arrow = rising if change_bpm > 0 else falling
        return f"{arrow} {abs(change_bpm):.0f}" if self.columns == 1 else arrow
