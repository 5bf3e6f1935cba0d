"""What a run hands to storage and to the live table. Importing this module loads no SQL."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from pulseward.alerts.episode import AlertEpisode
from pulseward.records import FIRST_COLUMNS, Join, Reading, ZoneState
from pulseward.vitals import VITALS

DEFAULT_DATABASE = "sqlite:///readings.db"
LIVE = "live"  # the state of a camera that is delivering frames
BLIND = "blind"  # and of one whose frames do not show its room
ENDED_SHOWN_S = 600  # how long the live table tells how an alert ended
STALE_S = 10.0  # nothing counts as current once nothing has been stored for this long
# The columns that the vital signs add to a reading's first ones, each with its words, or None for a number.
VITAL_COLUMNS: dict[str, type[StrEnum] | None] = {
    column: words
    for vital in VITALS
    for column, words in ((vital.column, vital.words), (vital.status_column, vital.statuses))
    if column and column not in FIRST_COLUMNS
}


@dataclass(frozen=True)
class CameraHealth:
    """A camera in one second. `frames`, `dropped` and `errors` count from the start of the run, or of its actor."""

    camera: str
    state: str
    detail: str = ""
    fps: float = 0.0
    frames: int = 0
    dropped: int = 0
    errors: int = 0
    faces: int = 0


@dataclass(frozen=True)
class WriteBatch:
    """All that is stored about one second. Writing it twice stores it once."""

    second: int
    readings: tuple[Reading, ...] = ()
    joins: tuple[Join, ...] = ()
    cameras: tuple[CameraHealth, ...] = ()
    alerts: tuple[AlertEpisode, ...] = ()  # those that opened or closed
    trouble: tuple[str, ...] = ()  # what is wrong with the run, in plain words
    lost_readings: int = 0  # since the start of the run; the spool fills this in
    shift_s: float = 0.0  # what steps of the host's clock add to its time; the times of `joins` hold theirs already
    zones: tuple[ZoneState, ...] = ()

    @property
    def offset_s(self) -> float:
        """From the session's start to the time that is stored."""
        return self.second + self.shift_s


@dataclass(frozen=True)
class SessionStart:
    """What a session's row begins as. It needs no database, and `uuid` finds the row again."""

    uuid: str
    kind: str
    epoch_s: float
    method: str
    settings: dict[str, Any]
    config: dict[str, Any] | None
    version: str
    host: str
    pid: int
    process_started_s: float
    process: str | None = None
    spool: str | None = None


@dataclass(frozen=True)
class Transfer:
    """One write: batches of a session, or else its end."""

    session: int | SessionStart  # its number, once that is known
    batches: tuple[WriteBatch, ...]
    ending: str | None = None
    lost_readings: int = 0


@dataclass(frozen=True)
class Snapshot:
    """All that the live table shows about one second."""

    second: int
    readings: tuple[Reading, ...] = ()
    cameras: tuple[CameraHealth, ...] = ()
    alerts: tuple[AlertEpisode, ...] = ()  # all that are open
    trouble: tuple[str, ...] = ()
    waiting_readings: int = 0  # held up in the spool
    lost_readings: int = 0
    true_bpm: Mapping[str, float] | None = None  # by subject, where the people are simulated
    earlier: tuple[Reading, ...] = ()  # seconds that the table has not been shown, for its trends
    title: str = ""
    ended_alerts: tuple[AlertEpisode, ...] = ()  # within `ENDED_SHOWN_S`, oldest first
    zones: tuple[ZoneState, ...] = ()  # every one that is configured
    true_values: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # as `true_bpm`, then by column
