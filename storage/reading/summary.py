"""What is said about a subject over a stretch of time. The columns follow from the table of vital signs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from pulseward.vitals import HEART_RATE, VITALS, Vital


class Figures(NamedTuple):
    """Of one sign, over the `seconds` in which it had a value."""

    seconds: int
    mean: float | None
    low: float | None
    high: float | None


def figure_columns(vital: Vital) -> tuple[str, ...]:
    """The names of a number's `Figures`; for a word, of the seconds that each of its values held."""
    if vital.words:
        return tuple(f"{word}_seconds" for word in vital.words)
    seconds = "ok_seconds" if vital is HEART_RATE else f"{vital.name}_seconds"
    return (seconds, vital.column, f"min_{vital.column}", f"max_{vital.column}") if vital.averaged else (seconds,)


_FIRST = (
    *("subject", "session", "start", "end", "seconds", "ok_seconds", "coverage"),
    *("bpm", "min_bpm", "max_bpm", "confidence"),
)
_ADDED = tuple(name for vital in VITALS for name in figure_columns(vital) if name not in _FIRST)
SUMMARY_COLUMNS = (*_FIRST, *_ADDED)
STAY_COLUMNS = (*_FIRST, "stay", *_ADDED)


@dataclass(frozen=True)
class Summary:
    """One subject over a stretch of time. `bpm` and `confidence` are means over the `ok_seconds` that have a rate.

    A zone is one subject in all sessions, so its `session` is None unless one session was selected.
    """

    subject: str
    session: int | None
    start: datetime
    end: datetime
    seconds: int
    ok_seconds: int
    bpm: float | None
    min_bpm: float | None
    max_bpm: float | None
    confidence: float | None
    others: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the other signs' figures, by column

    @property
    def coverage(self) -> float:
        return round(self.ok_seconds / self.seconds, 3)

    def of(self, vital: Vital) -> Figures:
        """For a sign that is averaged."""
        seconds, mean, low, high = map(self._value, figure_columns(vital))
        return Figures(seconds or 0, mean, low, high)

    def words_of(self, vital: Vital) -> dict[str, int]:
        """For a sign that is a word: the seconds of each of its values."""
        return {word.value: self._value(f"{word}_seconds") or 0 for word in vital.words or ()}

    def seconds_of(self, vital: Vital) -> int:
        """Those in which the sign had a value."""
        return sum(self.words_of(vital).values()) if vital.words else self._value(figure_columns(vital)[0]) or 0

    def row(self) -> dict[str, Any]:
        return {name: self._value(name) for name in SUMMARY_COLUMNS}

    def _value(self, column: str) -> Any:
        return getattr(self, column) if column in _FIRST else self.others.get(column)


def combined(parts: Sequence[Summary]) -> Summary:
    """Of one subject's intervals, in order of time. Its means are as exact as their rounded ones."""
    figures: dict[str, Any] = {}
    for vital in VITALS:
        columns = figure_columns(vital)
        if vital.averaged:
            figures |= zip(columns, _combined_figures([each.of(vital) for each in parts], vital), strict=True)
        else:
            figures |= {name: sum(each._value(name) or 0 for each in parts) for name in columns}
    heart = {name: figures.pop(name) for name in figure_columns(HEART_RATE)}
    certainty = sum(each.ok_seconds * (each.confidence or 0) for each in parts)
    confidence = round(certainty / heart["ok_seconds"], 3) if heart["ok_seconds"] else None
    about = (parts[0].subject, parts[0].session, parts[0].start, parts[-1].end, sum(each.seconds for each in parts))
    return Summary(*about, **heart, confidence=confidence, others=figures)


def _combined_figures(parts: Sequence[Figures], vital: Vital) -> Figures:
    seconds = sum(each.seconds for each in parts)
    if not seconds:
        return Figures(0, None, None, None)
    mean = sum(each.seconds * (each.mean or 0) for each in parts) / seconds
    extremes = [value for each in parts for value in (each.low, each.high) if value is not None]
    return Figures(seconds, round(mean, vital.decimals), min(extremes), max(extremes))
