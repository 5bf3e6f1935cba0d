"""Lays a snapshot out to fit the terminal. What does not fit is shown in turns; what needs attention stays."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Literal, TypeVar

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from cli.live.trends import Trends
from cli.output import counted, printable
from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Reading, Status
from storage.records import LIVE, CameraHealth, Snapshot
from storage.sketch import SKETCH_POINTS, sketch

Item = TypeVar("Item")

STEADY_BPM = 3.0  # a smaller change shows as steady
NOTICES_SHARE = 5  # trouble and alerts each take at most one line in this many
CAMERAS_SHARE = 4  # and cameras this, when the subjects need the room
NAMES_SHARE = 5  # a name takes at most one column in this many
ALERT, TROUBLE, QUIET = "bold white on red", "bold black on yellow", "dim"
BARS, ARROWS = "▁▂▃▄▅▆▇█", ("↓", "→", "↑")
ASCII_BARS, ASCII_ARROWS = "__..--^^", ("v", "=", "^")


def clock(second: int) -> str:
    return f"{second // 3600}:{second // 60 % 60:02}:{second % 60:02}"


def describe_alert(alert: AlertEpisode) -> str:
    about = alert.subject or alert.camera
    return f"ALERT {alert.rule}: {alert.message if about in alert.message else f'{about}: {alert.message}'}"


def describe_trouble(snapshot: Snapshot) -> list[str]:
    counts = []
    if snapshot.lost_readings:
        counts.append(f"{counted(snapshot.lost_readings, 'reading')} lost")
    if snapshot.waiting_readings and snapshot.trouble:
        counts.append(f"{counted(snapshot.waiting_readings, 'reading')} waiting to be stored")
    return [", ".join(counts), *snapshot.trouble] if counts else list(snapshot.trouble)


def natural(name: str) -> list[tuple[int, str]]:
    """A sort key that puts bed-2 before bed-10."""
    return [(len(part) if at % 2 else 0, part) for at, part in enumerate(re.split(r"(\d+)", name))]


def page(urgent: Sequence[Item], others: Sequence[Item], room: int, turn: int) -> tuple[list[Item], str]:
    """The items to show at this turn, and a note if there are more. Urgent ones stay, if that leaves any room."""
    if len(urgent) + len(others) <= room:
        return [*urgent, *others], ""
    staying, rotating = (urgent, others) if len(urgent) < room else ((), [*urgent, *others])
    size = room - len(staying)
    pages = math.ceil(len(rotating) / size)
    at = turn % pages
    return [*staying, *rotating[at * size : (at + 1) * size]], f" (page {at + 1}/{pages})"


class LiveTable:
    """A rich renderable. `turn` chooses the page."""

    def __init__(self, snapshot: Snapshot, trends: Trends, turn: int = 0) -> None:
        self._snapshot = snapshot
        self._trends = trends
        self._turn = turn

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        snapshot, height = self._snapshot, options.size.height - 1
        notices = self._notices(console, options.max_width, max(height // NOTICES_SHARE, 1))
        room = height - len(notices) - 4  # the title, two headers and a gap
        camera_room = max(room - max(len(snapshot.readings), 1), min(len(snapshot.cameras), room // CAMERAS_SHARE), 1)
        subject_room = max(room - min(camera_room, len(snapshot.cameras)), 1)

        alerted = {alert.subject for alert in snapshot.alerts}
        readings = sorted(snapshot.readings, key=lambda each: natural(each.subject))
        urgent = [each for each in readings if each.subject in alerted]
        calm = [each for each in readings if each.subject not in alerted]
        subjects, subject_page = page(urgent, calm, subject_room, self._turn)
        ailing = [each for each in snapshot.cameras if each.state != LIVE]
        well = [each for each in snapshot.cameras if each.state == LIVE]
        cameras, camera_page = page(ailing, well, camera_room, self._turn)

        title = _text(snapshot.title or "Pulseward", "bold")
        title.append(f"  {clock(snapshot.second)}  {counted(len(readings), 'subject')}{subject_page}", "not bold")
        title.append(f"  {counted(len(snapshot.cameras), 'camera')}{camera_page}", "not bold")
        yield title
        yield from notices
        yield self._subjects(subjects, alerted, options)
        if not subjects:
            yield _text("Nobody is in view.", QUIET)
        for _ in range(subject_room - len(subjects) if subject_page else 0):  # so that the cameras stay in place
            yield Text()
        if cameras:
            yield Text()
            yield self._cameras(cameras, options)

    def _notices(self, console: Console, width: int, room: int) -> list[Text]:
        trouble = [Text(printable(each), TROUBLE) for each in describe_trouble(self._snapshot)]
        lines = [line for text in trouble for line in text.wrap(console, width)]
        if len(lines) > room:
            lines = [_text(each.plain, TROUBLE) for each in page(trouble[:1], trouble[1:], room, self._turn)[0]]
        alerts, note = page((), self._snapshot.alerts, room, self._turn)
        total = f"({len(self._snapshot.alerts)} open) " if note else ""
        return lines + [_text(total + describe_alert(alert), ALERT) for alert in alerts]

    def _subjects(self, readings: Sequence[Reading], alerted: set[str | None], options: ConsoleOptions) -> Table:
        everyone, truth = self._snapshot.readings, self._snapshot.true_bpm
        widths = {
            "subject": _name_width("subject", [each.subject for each in everyone], options) + 2,
            "camera": _name_width("camera", [each.camera for each in everyone], options),
            "bpm": 3,
            **({} if truth is None else {"true": 4}),
            "conf": 4,
            "trend": 5,
        }
        table, rest = _table(widths, "pulse", ("bpm", "true", "conf"), options)
        for reading in readings:
            is_alerted = reading.subject in alerted
            true_bpm = [] if truth is None else [_text(_rounded(truth.get(reading.subject)), QUIET)]
            table.add_row(
                _text(f"! {reading.subject}" if is_alerted else reading.subject),
                _text(reading.camera),
                _text(_rounded(reading.bpm), "bold"),
                *true_bpm,
                _text("" if reading.bpm is None else f"{reading.confidence:.0%}"),
                _text(_trend(self._trends.change_bpm(reading), options.ascii_only)),
                _pulse(reading, rest, options.ascii_only, is_alerted),
                style=ALERT if is_alerted else None,
            )
        return table

    def _cameras(self, cameras: Sequence[CameraHealth], options: ConsoleOptions) -> Table:
        everyone = self._snapshot.cameras
        widths = {
            "camera": _name_width("camera", [each.camera for each in everyone], options),
            "state": _name_width("state", [each.state for each in everyone], options),
            "fps": 5,
            "drops": max(5, *(len(str(each.dropped)) for each in everyone)),
            "faces": 5,
        }
        table, _ = _table(widths, "", ("fps", "drops", "faces"), options)
        for camera in cameras:
            table.add_row(
                _text(camera.camera),
                _text(camera.state, "green" if camera.state == LIVE else "bold yellow"),
                _text(f"{camera.fps:.1f}"),
                _text(str(camera.dropped), "yellow" if camera.dropped else ""),
                _text(str(camera.faces)),
                _text(camera.detail, QUIET),
            )
        return table


def _text(words: str, style: str = "") -> Text:
    """A `Text` is never read as markup."""
    return Text(printable(words), style, no_wrap=True, overflow="ellipsis")


def _name_width(header: str, names: Sequence[str], options: ConsoleOptions) -> int:
    return max(len(header), min(max(map(cell_len, names), default=0), options.max_width // NAMES_SHARE))


def _table(widths: dict[str, int], last: str, numbers: Sequence[str], options: ConsoleOptions) -> tuple[Table, int]:
    """A table whose last column takes the room that is left, and that column's width."""
    table = Table(box=None, padding=(0, 2, 0, 0), pad_edge=False, header_style="bold cyan")
    rest = max(options.max_width - sum(widths.values()) - 2 * len(widths), 1)
    for header, width in {**widths, last: rest}.items():
        justify: Literal["left", "right"] = "right" if header in numbers else "left"
        table.add_column(header, width=width, justify=justify, no_wrap=True)
    return table, rest


def _rounded(bpm: float | None) -> str:
    return "-" if bpm is None else f"{bpm:.0f}"


def _trend(change_bpm: float | None, ascii_only: bool) -> str:
    falling, steady, rising = ASCII_ARROWS if ascii_only else ARROWS
    if change_bpm is None:
        return ""
    if abs(change_bpm) < STEADY_BPM:
        return steady
    return f"{rising if change_bpm > 0 else falling} {abs(change_bpm):.0f}"


def _pulse(reading: Reading, width: int, ascii_only: bool, is_alerted: bool) -> Text:
    """The pulse wave of a rate, or the reason that there is no rate."""
    if reading.bpm is None:
        colour = QUIET if reading.status is Status.WARMING_UP else "yellow"
        return _text(reading.status.value, "" if is_alerted else colour)
    bars = ASCII_BARS if ascii_only else BARS
    levels = sketch(reading.waveform)[-min(width, SKETCH_POINTS) :] if reading.waveform else []
    return _text("".join(bars[level] for level in levels), "" if is_alerted else "green")
