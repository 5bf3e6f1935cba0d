"""The heart rate that a rule judges. A fibrillating heart's swings about any limit from one window to the next."""

from __future__ import annotations

import math
from collections import deque
from statistics import fmean

from pulseward.records import Reading, Rhythm, Status

IRREGULAR_FOR_S = 300  # a heart counts as irregular for this long after its last sign of it, unless it is seen regular
MEAN_READINGS, MEAN_WITHIN_S = 120, 600  # counted in readings, since most seconds may have none
SWING_BPM = 15.0  # the mean is kept this near to the newest rate, so that a real jump is not averaged away
EXTRA_MARGIN_BPM = 5.0  # even the mean wanders


class SteadyRate:
    """Gives a regular heart's rate as it is, and an irregular one's as a moving mean."""

    def __init__(self) -> None:
        self.is_irregular = False
        self._until_s = -math.inf
        self._rates: deque[tuple[int, float]] = deque(maxlen=MEAN_READINGS)

    def take(self, second: int, reading: Reading, bpm: float | None) -> float | None:
        """`bpm` is the reading's rate, if that is confident."""
        if reading.rhythm is Rhythm.REGULAR:
            self._until_s = -math.inf
        elif reading.rhythm is Rhythm.IRREGULAR or reading.status is Status.UNEVEN_BEATS:
            self._until_s = second + IRREGULAR_FOR_S
        self.is_irregular = second <= self._until_s
        if not self.is_irregular:
            self._rates.clear()
        if bpm is None or not self.is_irregular:
            return bpm
        self._rates.append((second, bpm))
        mean = fmean(rate for at, rate in self._rates if second - at <= MEAN_WITHIN_S)
        return round(min(max(mean, bpm - SWING_BPM), bpm + SWING_BPM), 1)

    def restart_from(self, second: int) -> None:
        """For when an alert opens or closes: the rates from before its count must not turn it round again."""
        while self._rates and self._rates[0][0] < second:
            self._rates.popleft()
