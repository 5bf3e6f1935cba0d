"""What a camera sends onward once a second: colours, block motions and boxes, never pixels."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from pulseward.motion import BlockMotion
from pulseward.records import Blindness, Box, Floats, Status


class ViewId(NamedTuple):
    """One person, followed without a break by one camera: by their face, or by their body while that is hidden."""

    camera: str
    track: int


@dataclass(frozen=True, eq=False)
class Samples:
    """A face's skin colour in each frame of one second. There is at least one frame."""

    times_s: Floats  # (frames,) capture times, float64
    colours: Floats  # (frames, regions, channels): RGB or mono, on a scale of 0 to 255
    box: Box  # in the last frame
    weights: Floats | None = None  # (frames, regions): 0 where a region is hidden, glaring or not skin, up to 1
    pose: Floats | None = None  # (frames, k): the head's place and turn, in face widths and radians
    background: Floats | None = None  # (frames, channels): the light on what surrounds the face
    corners: Floats | None = None  # (regions, 4, 2): the regions' places in the last frame
    epoch: int = 0  # rises when the regions are redrawn, so that traces on either side are not comparable
    bits_per_pixel: Floats | None = None  # (frames,): the running mean, of lossily compressed video


class Whereabouts(Enum):
    """Where a body is, for one zone."""

    NEAR = auto()  # partly in it, or passing through
    INSIDE = auto()  # it came to rest there
    LEFT = auto()  # it was seen to go
    LOST = auto()  # it was inside, can no longer be made out, and was not seen to go


class BodySighting(NamedTuple):
    body: ViewId
    whereabouts: Whereabouts
    has_come_in: bool  # it was seen to come from elsewhere


@dataclass(frozen=True)
class Sighting:
    """All that the run needs to know about a person, or about one camera's view of a zone."""

    view: ViewId
    box: Box
    zone: str | None = None
    room: str = ""
    faceless: Status | None = None  # why a person's face is not measured: it is `hidden`, or it is `unclear who`
    bodies: tuple[BodySighting, ...] = ()  # of a zone
    has_hint: bool = False  # of a zone: something in it may be a face


@dataclass(frozen=True, eq=False)
class TrackBatch:
    sighting: Sighting
    samples: Samples | None  # None while the person is faceless
    motion: BlockMotion | None = None  # of the chest, from the second batch on in which it is in one place
    face: int = 0  # changes when the person's face was lost and has been found anew


@dataclass(frozen=True, eq=False)
class ZoneBatch:
    """One camera's view of a zone, whether or not a face is in it.

    The sighting's track number is negative, and its box is the one around the zone.
    """

    name: str
    sighting: Sighting
    motion: BlockMotion


@dataclass(frozen=True, eq=False)
class CameraBatch:
    """One camera's people and zones in the frames after `second - 1`, up to and including `second`.

    It has neither while the camera cannot see, and then `blindness` says why.
    """

    camera: str
    second: int
    frames: int
    tracks: tuple[TrackBatch, ...]
    zones: tuple[ZoneBatch, ...] = ()
    blindness: Blindness | None = None
    unseen_zones: tuple[str, ...] = ()  # the names of its zones, while it cannot see

    @property
    def faces(self) -> int:
        return sum(track.samples is not None for track in self.tracks)
