"""One subject's recent rates, for a `change` rule."""

from __future__ import annotations

from collections import deque
from statistics import median_low

SMOOTHING_READINGS = 5  # a change is measured from a median of this many, so that a stray reading is no baseline


class RateHistory:
    def __init__(self, within_s: float) -> None:
        self._within_s = max(within_s, SMOOTHING_READINGS)
        self._newest: deque[tuple[int, float]] = deque(maxlen=SMOOTHING_READINGS)
        self._smoothed: deque[tuple[int, float]] = deque()

    def __len__(self) -> int:
        return len(self._smoothed)

    def add(self, second: int, rate: float) -> None:
        self._newest.append((second, rate))
        for rates in (self._newest, self._smoothed):
            while rates and rates[0][0] < second - self._within_s:
                rates.popleft()
        if len(self._newest) == SMOOTHING_READINGS:
            seconds, newest = zip(*self._newest, strict=True)
            self._smoothed.append((seconds[SMOOTHING_READINGS // 2], median_low(newest)))

    def farthest_from(self, rate: float) -> float:
        return max((earlier for _, earlier in self._smoothed), key=lambda earlier: abs(rate - earlier), default=rate)
