"""How a run is coping."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class RunLoad:
    """The counts are from the start of the run."""

    waiting_readings: int = 0  # in the spool
    lost_readings: int = 0
    latency_s: float | None = None  # from the last frame of the newest stored second to its storing
    subject_actors: int = 0
    restarts: int = 0  # of actors
