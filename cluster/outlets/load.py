"""The load on a run, and its faults."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class RunLoad:
    """The counts are from the start of the run."""

    waiting_readings: int = 0  # in the spool
    lost_readings: int = 0
    latency_s: float | None = None  # from the last frame of the newest stored second to its storing
    subject_actors: int = 0
    restarts: int = 0  # of actors
    skipped_seconds: int = 0  # in which nobody was measured, because the run was too far behind
    skipped_faces: int = 0  # faces' seconds that no subject actor measured in time
    faults: Mapping[str, str | None] = field(default_factory=dict)  # what is wrong with each part of the run, or None
    is_flowing: bool = False  # frames come, and are measured and stored
