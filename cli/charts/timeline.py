"""A time axis, marked by the local clock."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, time, timedelta

from cli.charts.series import round_length_s

MAX_TICKS = 9


@dataclass(frozen=True)
class Timeline:
    first_s: float
    last_s: float

    @property
    def span_s(self) -> float:
        return max(self.last_s - self.first_s, 1.0)

    def share(self, unix_s: float) -> float:
        """How far along a time is, from 0 to 1."""
        return min(max((unix_s - self.first_s) / self.span_s, 0.0), 1.0)

    def ticks(self) -> list[tuple[float, str]]:
        step = timedelta(seconds=round_length_s(self.span_s / MAX_TICKS))
        first = datetime.fromtimestamp(self.first_s)  # with no zone, so that the marks stay round when clocks change
        midnight = datetime.combine(first.date(), time())
        start = midnight - (midnight - first) // step * step
        marks = {(mark := start + index * step).timestamp(): mark for index in range(MAX_TICKS + 2)}
        clock = "%H:%M:%S" if step < timedelta(minutes=1) else "%H:%M"
        return [
            (unix_s, mark.strftime("%d %b" if mark.time() == time() else clock))
            for unix_s, mark in marks.items()
            if self.first_s <= unix_s <= self.last_s
        ]
