"""The live table's columns for the vital signs beside the heart rate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rich.text import Text

from cli.live.cells import QUIET, cell, number
from pulseward.records import Reading, Status
from pulseward.vitals import HEART_RATE, VITALS, Vital

OTHER_VITALS = tuple(vital for vital in VITALS if vital is not HEART_RATE)
TIGHT_WIDTH = 3
SHORT_REASON = len(Status.WARMING_UP)


@dataclass(frozen=True)
class SignColumn:
    vital: Vital
    width: int

    def header(self) -> Text:
        return self._fitted(_title(self.vital)[: self.width])

    def of(self, reading: Reading, truth: Mapping[str, float]) -> Text:
        """`truth` has the true values of a simulated person, by column."""
        value, status = self.vital.value(reading), self.vital.status(reading)
        is_tight = self.width == TIGHT_WIDTH
        if value is None:
            style = QUIET if status in (None, Status.WARMING_UP) else "yellow"
            return self._fitted(status if status and not is_tight else "-", style)
        if isinstance(value, str):
            is_usual = value == next(iter(self.vital.words or ()))
            return self._fitted(value[: self.width], "" if is_usual else "bold yellow")
        true = truth.get(self.vital.column)
        return self._fitted(f"{value:.0f}" + ("" if true is None or is_tight else f" true {true:.0f}"), "bold")

    def _fitted(self, words: str, style: str = "") -> Text:
        return (cell if self.vital.words or self.vital.statuses else number)(words, self.width, style)


def sign_columns(readings: Sequence[Reading], room: int, gap: int) -> list[SignColumn]:
    """The widest form that fits in `room`; failing that, as many tight columns as do. None where none is measured."""
    if not any(vital.status(each) or vital.value(each) for each in readings for vital in OTHER_VITALS):
        return []
    for reason_width in (room, SHORT_REASON):
        columns = [SignColumn(vital, _width(vital, reason_width)) for vital in OTHER_VITALS]
        if sum(column.width + gap for column in columns) <= room:
            return columns
    return [SignColumn(vital, TIGHT_WIDTH) for vital in OTHER_VITALS[: max(room // (TIGHT_WIDTH + gap), 0)]]


def _title(vital: Vital) -> str:
    return vital.name.partition("_")[0]


def _width(vital: Vital, reason_width: int) -> int:
    reason = min(max(map(len, vital.statuses or [""])), reason_width)
    return max(TIGHT_WIDTH + 1, len(_title(vital)), reason, *map(len, vital.words or ()))
