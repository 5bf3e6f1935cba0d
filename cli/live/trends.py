"""Whether each subject's rate is rising or falling."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import median

from pulseward.records import Reading

HISTORY_S = 30  # a rate is compared with the median of those from this long ago
RECENT_S = 5  # up to this long ago


class Trends:
    """Remembers each subject's last rates, and nothing of those who have left."""

    def __init__(self) -> None:
        self._rates: dict[float, dict[str, float]] = {}

    def add(self, second: int, readings: Iterable[Reading]) -> None:
        for reading in readings:
            if reading.bpm is not None:
                self._rates.setdefault(reading.time_s, {})[reading.subject] = reading.bpm
        self._rates = {at_s: rates for at_s, rates in self._rates.items() if 0 <= second - at_s <= HISTORY_S}

    def change_bpm(self, reading: Reading) -> float | None:
        before = [
            rates[reading.subject]
            for at_s, rates in self._rates.items()
            if at_s <= reading.time_s - RECENT_S and reading.subject in rates
        ]
        return reading.bpm - median(before) if before and reading.bpm is not None else None
