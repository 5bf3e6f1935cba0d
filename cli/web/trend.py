"""Each subject's heart rate over the last minutes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean

from pulseward.records import Reading

STEP_S, STEPS = 5, 60
TREND_S = STEP_S * STEPS


@dataclass
class _Trend:
    stay: int | None
    means: dict[int, int] = field(default_factory=dict)  # by step
    newest: dict[float, float] = field(default_factory=dict)  # the last step's rates by time: a second may come twice


class TrendLines:
    """A new stay starts a new line, since it may be another person's."""

    def __init__(self) -> None:
        self._trends: dict[str, _Trend] = {}
        self._steps = range(0)

    def add(self, second: int, readings: Iterable[Reading]) -> None:
        for reading in readings:
            trend = self._trends.get(reading.subject)
            if trend is None or trend.stay != reading.stay:
                trend = self._trends[reading.subject] = _Trend(reading.stay)
            if reading.bpm is not None:
                step = int(reading.time_s // STEP_S)
                trend.newest = (trend.newest if step in trend.means else {}) | {reading.time_s: reading.bpm}
                trend.means[step] = round(fmean(trend.newest.values()))
        steps = range(second // STEP_S - STEPS + 1, second // STEP_S + 1)
        if steps != self._steps:
            self._steps = steps
            for trend in self._trends.values():
                trend.means = {step: mean for step, mean in trend.means.items() if step in steps}
            self._trends = {subject: trend for subject, trend in self._trends.items() if trend.means}

    def line(self, subject: str) -> list[int | None]:
        trend = self._trends.get(subject)
        return [trend.means.get(step) for step in self._steps] if trend else []
