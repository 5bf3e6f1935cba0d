"""What a simulated camera looks at, and the truth about it. Places are in pixels and angles in degrees."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pulseward.errors import PulsewardError
from pulseward.records import Box, Floats
from pulseward.simulation.bed import Bed, rotation
from pulseward.simulation.breath import Breath
from pulseward.simulation.colours import Colour, check_skin
from pulseward.simulation.faults import Fault
from pulseward.simulation.heart import Heart
from pulseward.simulation.overlays import Overlay
from pulseward.simulation.route import CROWN, HALF_WIDTH, HIPS, IN_BED, SOLES, Move, Pose, Posture, Route
from pulseward.simulation.timelines import Spans, Varying, Wander, value_at

FACE_HEIGHT = 1.3  # in face widths
MIN_OVERLAP = 0.4  # of a reading's box with a person's, for the reading to be theirs


@dataclass(frozen=True)
class Light:
    """A change of light, or of the camera's gains: each of red, green and blue is scaled by 1 + level * colour.

    A lamp's ripple is `Light(Wave(0.02, hz=100))`, an exposure step `Light(Steps({0: 0, 15: 0.2}))`, and a screen or
    a white-balance step the same with a colour.
    """

    level: Varying
    colour: Colour = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Night:
    """A camera's night mode: one infrared picture, with its noise, fills all three channels."""

    spans: Spans = ((0.0, math.inf),)
    _: KW_ONLY
    tint: Colour = (1.0, 1.0, 1.0)
    """The gain of each channel. Equal gains give grey; `(1, 0.75, 0.95)` is the purple of a missing infrared filter."""
    pulse: float = 0.4
    """The pulse's strength, as a share of its strength in green by day."""


@dataclass(frozen=True)
class Person:
    """A head and shoulders, or with a `route` a whole body.

    Without a heart it is a photograph, which stays flat when it turns.
    """

    heart: Heart | None
    _: KW_ONLY
    x: Varying | None = None
    """The face's centre. None is their pillow, or spreads the scene's people evenly."""
    y: Varying | None = None
    size: float = 72
    """The face's width."""
    skin: str | Colour = "light"
    """A name in `SKINS`, or RGB."""
    look: int | None = None
    """Seeds the features, hair and clothes. None: the person's place in the scene's list."""
    present: Spans = ((0.0, math.inf),)
    yaw: Varying = 0.0
    """Turning, to about 50 degrees either way."""
    pitch: Varying = 0.0
    roll: Varying = 0.0
    """Clockwise. In a bed it adds to the bed's own roll."""
    sway: float = 0.0
    """Slow random movement, RMS, in face widths."""
    pulse: float = 0.001
    """The pulse's RMS share of the skin's green, averaged over the face. Forehead and cheeks carry more."""
    pulse_colour: Colour = (0.45, 1.0, 0.65)
    delay_s: float = 0.0
    """How much later this view shows the heart's beats."""
    lights: Sequence[Light] = ()
    """Light on this person alone, stronger on one side."""
    glare: Varying = 0.0
    """White light reflected off the forehead and one cheek, as a share of full scale."""
    bed: Bed | None = None
    """The bed they lie in, under its blanket."""
    overlays: Sequence[Overlay] = ()
    """Things on the face; later ones hide earlier ones."""
    breath: Breath | None = None
    """With it they have a chest, which lifts the blanket if they lie in a bed."""
    covered: Spans = ()
    """When the bed's blanket is drawn over their head."""
    route: Sequence[Move] = ()
    """In place of `x`, `y`, `sway` and `covered`. They are in their `bed` only while it says so."""
    clothes: Colour | None = None
    """Of a whole body. None: by their `look`."""

    def __post_init__(self) -> None:
        check_skin(self.skin)
        if self.path and (self.x is not None or self.y is not None or self.sway or self.covered):
            raise PulsewardError(
                "A person with a `route` takes no `x`, `y`, `sway` or `covered`: their moves say that."
            )

    @cached_property
    def path(self) -> Route | None:
        return Route(self.route, self.size, self.bed) if self.route else None

    def pose(self, time_s: float) -> Pose | None:
        return self.path.pose(time_s) if self.path else None

    def rise(self, time_s: float) -> float:
        """Of the chest, in face widths."""
        return self.breath(time_s) if self.breath and during(self.present, time_s) else 0.0

    def shows_face(self, time_s: float) -> bool:
        if (pose := self.pose(time_s)) and not pose.shows_face:
            return False
        return during(self.present, time_s) and not during(self.covered, time_s)

    def axes(self, time_s: float) -> Floats:
        """(2, 2): takes a step across and down the face to a step in the picture."""
        own = rotation(value_at(self.roll, time_s))
        if pose := self.pose(time_s):
            return pose.head_axes @ own
        return self.bed.axes @ own if self.bed else own


@dataclass(frozen=True)
class Whereabouts:
    """The truth about a whole body at one time, as a camera without faults sees it."""

    box: Box | None
    """Around the part of the body that is inside the picture, hidden or not. None if no part is."""
    posture: Posture
    """The one that they have or are taking."""
    is_moving: bool
    in_bed: bool | None
    """None while they are getting in or out."""


@dataclass(frozen=True)
class Prop:
    """Something in front of the people, without a pulse. `size` is the width of the card, or of the hand's palm."""

    shape: Literal["hand", "card"]
    _: KW_ONLY
    x: Varying
    y: Varying
    size: float = 72
    skin: str | Colour = "light"
    present: Spans = ((0.0, math.inf),)

    def __post_init__(self) -> None:
        check_skin(self.skin)


@dataclass(frozen=True)
class Curtain:
    """Pleated cloth in front of everything, between these edges."""

    left: float
    top: float
    right: float
    bottom: float
    sway: Varying = 0.0
    """How far it is blown to the right, such as `Wave(2, hz=0.25)`."""


@dataclass(frozen=True)
class SceneDescription:
    """A camera's view of a wall, people and props; later ones hide earlier ones. Equal scenes give equal frames."""

    people: Sequence[Person] = ()
    _: KW_ONLY
    seconds: float = 20.0
    """`math.inf` never ends."""
    fps: float = 30.0
    width: int = 320
    height: int = 240
    props: Sequence[Prop] = ()
    lights: Sequence[Light] = ()
    exposure: Varying = 1.0
    """Scales all light: 0.1 is a dim room, and 2 clips light skin."""
    noise: float = 2.0
    """The sensor's, RMS, on a scale of 0 to 255."""
    mono: bool = False
    bits: Literal[8, 16] = 8
    jitter: float = 0.0
    """Each frame is late by up to this share of the frame interval, 0 to 1."""
    lost: float = 0.0
    """The share of frames that are lost at random."""
    gaps: Spans = ()
    """Times without frames."""
    seed: int = 0
    beds: Sequence[Bed] = ()
    """Empty beds. Those that people lie in need not be listed."""
    night: Night | None = None
    curtains: Sequence[Curtain] = ()
    furnished: bool = False
    """A floor and furniture, which `seed` arranges, in place of the bare wall."""
    faults: Sequence[Fault] = ()

    def __post_init__(self) -> None:
        for name in ("fps", "width", "height"):
            if not getattr(self, name) > 0:
                raise PulsewardError(f"A scene's {name} must be above 0, not {getattr(self, name)}.")
        for name in ("jitter", "lost"):
            if not 0 <= getattr(self, name) < 1:
                raise PulsewardError(f"A scene's {name} must be at least 0 and under 1, not {getattr(self, name)}.")

    def times_s(self, start_s: float = 0.0) -> Iterator[float]:
        """The capture times from `start_s` on. The frame at 0 is never late or lost."""
        for index in itertools.count(max(math.floor(start_s * self.fps), 0)):
            time_s, lost = index / self.fps, False
            if index and (self.jitter or self.lost):
                dice = random.Random(f"{self.seed} {index}")
                time_s, lost = time_s + self.jitter * dice.random() / self.fps, dice.random() < self.lost
            if time_s >= self.seconds:
                return
            if time_s >= start_s and not lost and not during(self.gaps, time_s):
                yield time_s

    def centre(self, index: int, time_s: float) -> tuple[float, float]:
        """The middle of the face of `people[index]`."""
        person = self.people[index]
        if pose := person.pose(time_s):
            return pose.place(person.size, 0, 0)
        x, y = self.width * (index + 0.5) / len(self.people), self.height * 0.45
        if person.bed:
            x, y = person.bed.x, person.bed.y
        x = x if person.x is None else value_at(person.x, time_s)
        y = y if person.y is None else value_at(person.y, time_s)
        if person.sway:
            reach, seed = person.sway * person.size, 1000 * self.seed + 2 * index
            x, y = x + Wander(reach, seed=seed)(time_s), y + Wander(reach / 2, seed=seed + 1)(time_s)
        return x, y

    def box(self, index: int, time_s: float) -> Box | None:
        """The axis-aligned box around the face of `people[index]`, however it is turned.

        None while they are absent, covered or turned away, or the face's centre is outside the picture.
        """
        person, (x, y) = self.people[index], self.centre(index, time_s)
        if not (person.shows_face(time_s) and 0 <= x < self.width and 0 <= y < self.height):
            return None
        oval = person.axes(time_s) * (person.size, FACE_HEIGHT * person.size)
        width, height = np.hypot(*oval.T).tolist()
        return Box(round(x - width / 2), round(y - height / 2), round(width), round(height))

    def whereabouts(self, index: int, time_s: float) -> Whereabouts:
        """Of `people[index]`, who needs a route."""
        person = self.people[index]
        if person.path is None:
            raise PulsewardError(f"Person {index} has no `route`, and so no whole body.")
        pose, (before, after) = person.path.pose(time_s), person.path.postures(time_s)
        if not during(person.present, time_s):
            return Whereabouts(None, after, is_moving=False, in_bed=False)
        reach = HALF_WIDTH + abs(pose.swing)
        corners = [pose.place(person.size, x, y) for x in (-reach, reach) for y in (CROWN, HIPS, SOLES)]
        inside = np.clip(corners, 0, (self.width, self.height)).round().astype(int)
        box = Box(*inside.min(axis=0).tolist(), *np.ptp(inside, axis=0).tolist())
        in_bed = after in IN_BED if (before in IN_BED) == (after in IN_BED) else None
        return Whereabouts(box if box.w and box.h else None, after, person.path.is_moving(time_s), in_bed)

    def faults_at(self, time_s: float) -> list[Fault]:
        return [fault for fault in self.faults if during(fault.spans, time_s)]

    def night_at(self, time_s: float) -> Night | None:
        is_night = self.night is not None and during(self.night.spans, time_s)
        for fault in self.faults_at(time_s):
            if fault.kind == "flapping" and time_s % fault.period_s < fault.period_s / 2:
                is_night = not is_night
        return (self.night or Night()) if is_night else None

    def person_at(self, box: Box, time_s: float) -> int | None:
        """The index of the person whose face a reading's box lies on."""
        faces = [(self.box(index, time_s), index) for index in range(len(self.people))]
        near = [
            (math.dist(face.centre, box.centre), i) for face, i in faces if face and face.overlap(box) >= MIN_OVERLAP
        ]
        return min(near)[1] if near else None

    def true_bpm(self, box: Box, time_s: float, span_s: float = 10.0) -> float | None:
        """The mean rate over the last `span_s` of the person in `box`. None for a photograph or the wall."""
        index = self.person_at(box, time_s)
        if index is None or (heart := self.people[index].heart) is None:
            return None
        return heart.true_bpm(time_s - self.people[index].delay_s, span_s)

    def true_breaths_pm(self, box: Box, time_s: float) -> float | None:
        """The breathing rate over the last 30 s of the person in `box`. None without a breath, or after a pause."""
        index = self.person_at(box, time_s)
        breath = None if index is None else self.people[index].breath
        return breath.true_pm(time_s) if breath else None


def during(spans: Spans, time_s: float) -> bool:
    return any(start_s <= time_s < end_s for start_s, end_s in spans)
