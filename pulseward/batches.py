"""What a camera sends onward once a second: colours, block motions and boxes, never pixels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from pulseward.motion import BlockMotion
from pulseward.records import Box, Floats


class ViewId(NamedTuple):
    """One face, followed without a break by one camera."""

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


@dataclass(frozen=True)
class Sighting:
    """All that the registry needs to know about a face."""

    view: ViewId
    box: Box
    zone: str | None = None
    room: str = ""


@dataclass(frozen=True, eq=False)
class TrackBatch:
    sighting: Sighting
    samples: Samples
    motion: BlockMotion | None = None  # of the chest below the face, from the track's second batch on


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
    """One camera's faces and zones in the frames after `second - 1`, up to and including `second`."""

    camera: str
    second: int
    frames: int
    tracks: tuple[TrackBatch, ...]
    zones: tuple[ZoneBatch, ...] = ()
