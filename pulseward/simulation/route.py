"""Where a whole person goes, and how they hold themselves. Lengths on the body are in face widths from the face."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from pulseward.errors import PulsewardError, suggestion
from pulseward.simulation.bed import Bed, rotation

if TYPE_CHECKING:
    from pulseward.records import Floats

Posture: TypeAlias = Literal["stand", "bend", "sit", "lie", "floor"]

CROWN, SHOULDERS, HIPS, SOLES = -0.9, 1.3, 4.7, 9.9  # 7.5 heads in all
HALF_WIDTH = 1.6  # with the arms
HEMS = {"over the head": -2.1, "up": 0.0, "rumpled": 1.5, "thrown back": 5.0}  # how far the blanket is pushed down
IN_BED = ("sit", "lie")
FACE_SHOWS_TO = 60  # degrees of turning
STRIDE = 8.0  # two steps
FORESHORTENED = {"bend": 0.8, "sit": 0.6}  # the torso's length, as the camera sees it


@dataclass(frozen=True)
class Move:
    """From `start_s` on, a person takes `takes_s` to reach this posture, and then keeps it until their next move.

    They `sit` up and `lie` in their bed, and `stand`, `bend` or lie on the `floor` with their hips at `x`, `y`.
    To `stand` somewhere else is to walk there. A route's first move is how they are found.
    """

    start_s: float
    posture: Posture
    x: float | None = None
    """None: where they were."""
    y: float | None = None
    _: KW_ONLY
    takes_s: float = 2.0
    turn: float = 0.0
    """About their own length: at 0 they face the camera, and at 180 or -180 they have their back to it."""
    angle: float = 0.0
    """Clockwise from upright: of the torso if they `bend`, and of the whole body on the `floor`."""
    blanket: str | None = None
    """A name in `HEMS`. None: `up` while they lie, `thrown back` while they sit, and otherwise as it was."""

    def __post_init__(self) -> None:
        if self.posture not in get_args(Posture):
            raise PulsewardError(f"Unknown posture '{self.posture}'. {suggestion(self.posture, get_args(Posture))}")
        if self.blanket is not None and self.blanket not in HEMS:
            raise PulsewardError(f"Unknown blanket '{self.blanket}'. {suggestion(self.blanket, HEMS)}")
        if not self.takes_s > 0:
            raise PulsewardError(f"A move's takes_s must be above 0, not {self.takes_s}.")


class Pose(NamedTuple):
    """A body at one moment. During a move, each number goes smoothly from one pose's to the next's."""

    x: float  # of the hips
    y: float
    roll: float = 0.0
    length: float = 1.0  # as the camera sees it
    lean: float = 0.0
    torso: float = 1.0
    turn: float = 0.0
    in_bed: float = 0.0  # from 0 to 1
    hem: float = 0.0
    creases: float = 0.0  # counts the moves that have disturbed the blanket
    swing: float = 0.0  # of the legs, from -1 to 1

    @property
    def leg_axes(self) -> Floats:
        """(2, 2): takes a step across and down the legs to a step in the picture."""
        return rotation(self.roll) @ np.diag([1, self.length])

    @property
    def head_axes(self) -> Floats:
        return self.leg_axes @ rotation(self.lean)

    @property
    def torso_axes(self) -> Floats:
        return self.head_axes @ np.diag([1, self.torso])

    @property
    def shows_face(self) -> bool:
        is_covered = self.in_bed > 0.5 and self.hem < HEMS["over the head"] / 3
        return abs(self.turn) <= FACE_SHOWS_TO and not is_covered

    def place(self, size: float, across: float, down: float) -> tuple[float, float]:
        """Where a point of the body is in the picture. The face is at 0, 0."""
        axes = self.torso_axes if down < HIPS else self.leg_axes
        right, lower = size * axes @ (across, down - HIPS)
        return self.x + float(right), self.y + float(lower)


class Route:
    """Gives the pose at any time."""

    def __init__(self, moves: Sequence[Move], size: float, bed: Bed | None) -> None:
        self._moves, self._size, self._bed = moves, size, bed
        self._poses: list[Pose] = []
        for index, move in enumerate(moves):
            if index > 1 and move.start_s < moves[index - 1].start_s + moves[index - 1].takes_s - 1e-9:
                raise PulsewardError(f"The move at {move.start_s:g} s starts before the one before it has ended.")
            self._poses.append(self._reach(move, self._poses[-1] if index else None))

    def pose(self, time_s: float) -> Pose:
        index, done = self._progress(time_s)
        if done == 1:
            return self._poses[index]
        before, after = self._poses[index - 1 : index + 1]
        eased = (1 - math.cos(math.pi * done)) / 2
        pose = Pose(*(start + eased * (end - start) for start, end in zip(before, after, strict=True)))
        if any(move.posture not in ("stand", "bend") for move in self._moves[index - 1 : index + 1]):
            return pose
        strides = math.dist(before[:2], after[:2]) / self._size / STRIDE
        steps = math.ceil(2 * strides)  # whole ones, so that the feet end side by side
        return pose._replace(swing=math.sin(math.pi * steps * eased) * min(2 * strides, 1))

    def postures(self, time_s: float) -> tuple[Posture, Posture]:
        """The posture that they are leaving and the one that they are taking. At rest these are the same."""
        index, done = self._progress(time_s)
        return self._moves[index if done == 1 else index - 1].posture, self._moves[index].posture

    def is_moving(self, time_s: float) -> bool:
        return self._progress(time_s)[1] < 1

    def _progress(self, time_s: float) -> tuple[int, float]:
        """The index of the latest move, and the share of it that is done."""
        index = bisect_right(self._moves, time_s, lo=1, key=lambda move: move.start_s) - 1
        move = self._moves[index]
        return index, min((time_s - move.start_s) / move.takes_s, 1) if index else 1

    def _reach(self, move: Move, last: Pose | None) -> Pose:
        pose = self._in_bed(move) if move.posture in IN_BED else self._out_of_bed(move, last)
        pose = pose._replace(turn=move.turn, torso=FORESHORTENED.get(move.posture, 1.0))
        if move.blanket:
            pose = pose._replace(hem=HEMS[move.blanket])
        if last is None:
            return pose
        nearest_roll = last.roll + (pose.roll - last.roll + 180) % 360 - 180
        return pose._replace(roll=nearest_roll, creases=last.creases + max(pose.in_bed, last.in_bed))

    def _in_bed(self, move: Move) -> Pose:
        bed = self._bed
        if bed is None:
            raise PulsewardError(f"To {move.posture} at {move.start_s:g} s, a person needs a `bed`.")
        rolled_aside = 0.7 * math.sin(math.radians(move.turn / 2))
        right, down = self._size * bed.axes @ (rolled_aside, HIPS)
        hem = HEMS["up" if move.posture == "lie" else "thrown back"]
        return Pose(bed.x + right, bed.y + down, bed.roll, math.cos(math.radians(bed.tilt)), in_bed=1.0, hem=hem)

    def _out_of_bed(self, move: Move, last: Pose | None) -> Pose:
        if last is None and None in (move.x, move.y):
            raise PulsewardError("A route that starts out of bed needs `x` and `y` in its first move.")
        last = last or Pose(0, 0)
        pose = Pose(last.x if move.x is None else move.x, last.y if move.y is None else move.y, hem=last.hem)
        return pose._replace(roll=move.angle) if move.posture == "floor" else pose._replace(lean=move.angle)
