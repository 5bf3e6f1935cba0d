"""One face in one camera: where it is, and its cells' colours since they were last collected."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace

import numpy as np

from pulseward.frame import Frame
from pulseward.pulse.default.camera.cells import CellGrid
from pulseward.pulse.default.camera.flow import FlowTracker
from pulseward.pulse.default.camera.placement import Placement
from pulseward.pulse.default.camera.skin import SkinModel
from pulseward.records import Floats

FOLLOW_EVERY_S = 1 / 45  # faster cameras have every frame averaged, but not every frame tracked
DOUBT = 0.06  # face widths of straying points, added up, after which the detector is asked
SLIP = 0.15  # face widths by which the detector may differ before the cells are laid out anew
STRETCH = 0.2
VELOCITY_S = 0.5  # the time over which velocity is averaged
COAST_S = 3.0  # a hidden face is expected to keep its velocity this long


@dataclass(frozen=True, eq=False)
class Shot:
    """A face in one frame. `earlier` holds the same cells in the frame before, if it was followed from there."""

    time_s: float
    placement: Placement
    cells: Floats  # (channels, cells), in the planes' own channels
    earlier: Shot | None
    motion: tuple[float, ...]  # since the frame before: across, down, scale, roll, yaw, pitch
    bits_per_pixel: float | None

    @property
    def earlier_s(self) -> float | None:
        return self.earlier.time_s if self.earlier else None


def _layout(frame: Frame) -> object:
    return [(plane.pixels.shape, plane.pixels.dtype) for plane in frame.planes]


class Track:
    _follower: FlowTracker
    _followed_s: float
    _grid: CellGrid
    _last: Shot

    def __init__(self, frame: Frame, placement: Placement) -> None:
        self.placement = placement
        self.seen_s = frame.time_s  # when the detector last confirmed the face
        self.checked_s = frame.time_s
        self.visible = True
        self.crowded = False  # another face is close enough to drag the points along
        self.shots: list[Shot] = []
        self.skin = SkinModel()
        self._velocity = 0j
        self._doubt = 0.0
        self._anchor(frame, placement)
        self._look = self._last.cells
        self._clear = frame.time_s, placement

    @property
    def in_doubt(self) -> bool:
        return self._doubt > DOUBT

    def expected(self, time_s: float) -> Placement:
        """Where the face should be, going by the last time that it was clearly seen."""
        then_s, place = self._clear
        return replace(place, centre=place.centre + self._velocity * min(time_s - then_s, COAST_S))

    def advance(self, frame: Frame) -> None:
        if _layout(frame) != self._layout:  # cells in other channels cannot be compared with those before
            self.shots, self.skin = [], SkinModel()
            self._anchor(frame, self.placement)
            self._look = self._last.cells
            return
        motion = (0.0,) * 6
        elapsed_s = frame.time_s - self._followed_s
        if elapsed_s >= FOLLOW_EVERY_S:
            self._followed_s = frame.time_s
            step = self._follower.follow(frame, self.placement)
            if step is None or step.placement.stretch(self._anchored) > 3 * STRETCH:
                self._doubt = np.inf
            else:
                shift = step.placement.centre - self.placement.centre
                spin = cmath.log(step.placement.axis / self.placement.axis)
                move = shift / self.placement.axis
                motion = move.real, move.imag, spin.real, spin.imag, step.turn.real, step.turn.imag
                if not (self.crowded or self.in_doubt):
                    self._velocity += (shift / elapsed_s - self._velocity) * min(elapsed_s / VELOCITY_S, 1)
                self._doubt += step.misfit
                self.placement = step.placement
        cells = self._grid.average(frame, self.placement)
        self.shots.append(Shot(frame.time_s, self.placement, cells, self._last, motion, frame.bits_per_pixel))
        self._last = Shot(frame.time_s, self.placement, cells, None, motion, frame.bits_per_pixel)

    def confirm(self, frame: Frame, found: Placement) -> None:
        """The detector has found this face, at `found`."""
        if _layout(frame) != self._layout:
            self.shots, self.skin = [], SkinModel()
        if not self.visible or not self.agrees_with(found):
            self._anchor(frame, found)
        self.visible, self.seen_s, self.checked_s, self._doubt = True, frame.time_s, frame.time_s, 0.0
        if not self.crowded:
            self._look, self._clear = self._last.cells, (frame.time_s, self.placement)

    def agrees_with(self, found: Placement) -> bool:
        drift = max(self.placement.stretch(found), self.placement.stretch(self._anchored))
        return self.placement.distance(found) <= SLIP and drift <= STRETCH

    def lose(self) -> None:
        """The face is not there. What was sampled since it was last seen may be anything, and is dropped."""
        self.visible = False
        self.shots = [shot for shot in self.shots if shot.time_s <= self.seen_s]

    def unlikeness(self, frame: Frame, found: Placement) -> float:
        """How far the coarse pattern of light and dark at `found` is from this track's, 0 to 2.

        It only settles which of two touching tracks a face continues, and is forgotten with the track.
        """
        cells = CellGrid(frame, found).average(frame, found)
        now, then = (values[0] - values[0].mean() for values in (cells, self._look))
        return float(1 - now @ then / (np.linalg.norm(now) * np.linalg.norm(then) + 1e-9))

    def _anchor(self, frame: Frame, placement: Placement) -> None:
        self.placement = self._anchored = placement
        self._layout = _layout(frame)
        self._follower, self._followed_s = FlowTracker(frame, placement), frame.time_s
        self._grid = CellGrid(frame, placement)
        cells = self._grid.average(frame, placement)
        self._last = Shot(frame.time_s, placement, cells, None, (), frame.bits_per_pixel)
