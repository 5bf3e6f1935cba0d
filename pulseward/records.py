"""What the engine hands to its users. Importing this module costs nothing: no NumPy is loaded."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Floats: TypeAlias = "NDArray[np.floating]"

FIRST_COLUMNS = ("time_s", "camera", "subject", "status", "bpm", "confidence", "x", "y", "w", "h")
# Every listing puts these last, so that no earlier column moves.
ADDED_COLUMNS = ("window_s", "stay", "breaths_pm", "breathing", "rhythm", "rmssd_ms", "sdnn_ms")
COLUMNS = (*FIRST_COLUMNS, *ADDED_COLUMNS)
NEAR_SIZES = 1.25  # how far a head moves when its owner turns over, in lengths of the face


class Status(StrEnum):
    """`ok`, or the reason that a subject in view has no rate."""

    OK = "ok"
    WARMING_UP = "warming up"
    MOVING = "moving"
    TOO_DARK = "too dark"
    TOO_BRIGHT = "too bright"
    TOO_SMALL = "too small"
    HIDDEN = "hidden"
    UNSTEADY_LIGHT = "unsteady light"
    LOW_FRAME_RATE = "low frame rate"
    COMPRESSED = "compressed"
    CHANGING = "changing"
    VIEWS_DISAGREE = "views disagree"
    NO_PULSE = "no pulse"
    UNCLEAR_WHO = "unclear who"
    UNEVEN_BEATS = "uneven beats"


class Rhythm(StrEnum):
    """Of the last minute's beats. It is a hint to take an ECG, not a diagnosis."""

    REGULAR = "regular"
    IRREGULAR = "irregular"


class Breathing(StrEnum):
    """`ok`, or the reason that a subject has no breathing rate."""

    OK = "ok"
    WARMING_UP = "warming up"
    MOVING = "moving"
    TOO_DARK = "too dark"
    NO_CHEST = "no chest"
    LOW_FRAME_RATE = "low frame rate"
    UNEVEN = "uneven"
    VIEWS_DISAGREE = "views disagree"
    NOT_SEEN = "not seen"
    UNCLEAR_WHO = "unclear who"


class Presence(StrEnum):
    """Whether someone is in a zone."""

    OCCUPIED = "occupied"
    EMPTY = "empty"
    UNKNOWN = "unknown"


class Blindness(StrEnum):
    """Why a camera that delivers frames cannot see."""

    DARK = "dark"
    COVERED = "covered"
    BLANK = "blank"
    FROZEN = "frozen"
    MOVED = "moved"
    DAMAGED = "damaged"

    @property
    def explanation(self) -> str:
        return {
            Blindness.DARK: "The picture is too dark to see anything.",
            Blindness.COVERED: "The lens is covered.",
            Blindness.BLANK: "The picture is blank, as from a covered lens or a lost input.",
            Blindness.FROZEN: "The picture is frozen.",
            Blindness.MOVED: "The camera was moved. Turn it back, or draw its zones again and restart.",
            Blindness.DAMAGED: "The picture arrives damaged.",
        }[self]


@dataclass(frozen=True)
class ZoneState:
    """All that is known of one zone in one second, apart from its person's reading.

    It travels whole from the subject actor to the rules, the outlets, the database and the screens.
    """

    subject: str  # the zone's name
    presence: Presence = Presence.UNKNOWN
    was_occupied: bool = field(default=False, compare=False)  # when that was last known, which may be now


class Box(NamedTuple):
    """A face's box in pixels of the upright frame; `x` and `y` are its top left corner."""

    x: int
    y: int
    w: int
    h: int

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.w / 2, self.y + self.h / 2

    @property
    def corners(self) -> list[tuple[int, int]]:
        right, bottom = self.x + self.w, self.y + self.h
        return [(self.x, self.y), (right, self.y), (right, bottom), (self.x, bottom)]

    def overlap(self, other: Box) -> float:
        """The shared area as a share of the smaller box."""
        across = min(self.x + self.w, other.x + other.w) - max(self.x, other.x)
        down = min(self.y + self.h, other.y + other.h) - max(self.y, other.y)
        return max(across, 0) * max(down, 0) / max(min(self.w * self.h, other.w * other.h), 1)

    def distance(self, other: Box) -> float:
        """Between the centres, in pixels."""
        return math.dist(self.centre, other.centre)

    def is_near(self, other: Box) -> bool:
        return self.distance(other) <= NEAR_SIZES * min(max(self.w, self.h), max(other.w, other.h))


@dataclass(frozen=True, eq=False)
class Waveform:
    """The last seconds of a pulse wave, evenly sampled, in arbitrary units. The last sample is at `end_s`."""

    end_s: float
    rate_hz: float
    samples: Floats
    bpm: float | None = None  # the rate that this wave shows, if it is clear enough to compare with another


class Beat(NamedTuple):
    """The steepest rise of one pulse in the skin."""

    time_s: float
    quality: float  # the chance that there is a beat within 75 ms of that time


@dataclass(frozen=True, eq=False)
class RegionMap:
    """Where a face's micro-regions lie, and which of them the clustering kept."""

    corners: Floats  # (regions, 4, 2), pixels of the upright frame
    kept: tuple[bool, ...]


@dataclass(frozen=True)
class Reading:
    """One subject in one second.

    `bpm` and `window_s` are None, and `confidence` 0, unless `status` is `ok`. `camera` and `box` are those of the
    view that contributed most.
    """

    time_s: float
    camera: str
    subject: str
    status: Status
    bpm: float | None
    confidence: float
    box: Box
    waveform: Waveform | None = field(default=None, compare=False, repr=False)
    regions: RegionMap | None = field(default=None, compare=False, repr=False)
    window_s: float | None = None  # the seconds that `bpm` is the mean of
    stay: int | None = None  # in a zone: counts from 1, and rises whenever the person may have changed
    breaths_pm: float | None = None  # breaths a minute; None unless `breathing` is `ok`, whatever `status` is
    breathing: Breathing | None = None  # None: it was not measured
    rhythm: Rhythm | None = None  # None: the beats are not clear enough to say
    rmssd_ms: float | None = None  # of a regular rhythm's last minute, if its beats were timed well enough
    sdnn_ms: float | None = None
    beats: tuple[Beat, ...] = field(default=(), compare=False, repr=False)  # those found since the last reading

    def row(self) -> dict[str, float | str | None]:
        """The reading as plain values under the names of `COLUMNS`."""
        values = (self.time_s, self.camera, self.subject, self.status.value, self.bpm, self.confidence, *self.box)
        added = {name: getattr(self, name) for name in ADDED_COLUMNS}
        plain = {name: value.value if isinstance(value, StrEnum) else value for name, value in added.items()}
        return dict(zip(FIRST_COLUMNS, values, strict=True)) | plain


def of_each_zone(names: Iterable[str], known: Iterable[ZoneState]) -> tuple[ZoneState, ...]:
    """The `known` states, and an unknown one for each of the other `names`."""
    states = {name: ZoneState(name) for name in names} | {state.subject: state for state in known}
    return tuple(states.values())


@dataclass(frozen=True)
class Join:
    """At `time_s`, `subject` proved to be the same person as `into`; its earlier readings belong there too.

    Into a zone, only those from `since_s` on do: the time for which its `stay` has held it.
    Where the two names are equal, that subject's last join was a mistake, and its readings are its own again.
    """

    time_s: float
    subject: str
    into: str
    since_s: float | None = None
    stay: int | None = None
