"""What a run has done, for its closing summary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Reading


@dataclass
class RunTotals:
    database: str  # without its password
    session: int | None = None  # None if the run was stopped before it began
    seconds: int = 0
    readings: int = 0
    rates: int = 0
    alerts: int = 0
    lost_readings: int = 0
    stopped: bool = False  # by a signal

    def add(self, readings: Sequence[Reading], changed: Sequence[AlertEpisode], known: Sequence[AlertEpisode]) -> None:
        self.seconds += 1
        self.readings += len(readings)
        self.rates += sum(reading.bpm is not None for reading in readings)
        self.alerts += len({episode.id for episode in changed} - {episode.id for episode in known})
