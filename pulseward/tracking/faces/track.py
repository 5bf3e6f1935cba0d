"""One face in one camera: where it is, and its cells' colours since they were last collected."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from pulseward.frame import Frame
from pulseward.records import Floats
from pulseward.tracking.faces.appearance import Appearance
from pulseward.tracking.faces.cells import CellGrid
from pulseward.tracking.faces.flow import FlowTracker, Step
from pulseward.tracking.faces.placement import SAME_PLACE, Placement

FOLLOW_EVERY_S = 1 / 45  # for a face that moves; every frame is averaged, whether or not it is followed
MOVING, SETTLE_S = 0.15, 0.4  # a face moves from this many of its widths a second on, and for this long afterwards
UNCHANGED = 0.03  # the RMS change of the cells' pattern, as a logarithm, within which a face is still the one detected
DOUBT = 0.06  # face widths of straying points, added up, after which the detector is asked
# How far the detector may differ before the cells are laid out anew: in face widths, in the logarithm of size, in roll.
SLIP, STRETCH, TWIST = 0.15, 0.2, math.radians(12)
ROLLED = math.radians(15)  # a face that has rolled this far has its roll checked
CUT_MISFIT = 0.004  # face widths of straying points in one step, from which the cells are examined for a cut
CUT = 0.07  # a cut changes the brightness of half the cells by this much against the rest, as a logarithm
DRIFT, DRIFT_EVERY_S = 0.015, 10.0  # drift is undone from this many face widths on, and looked for this often
LEARN_EVERY_S = 3.0  # the appearance of a face that keeps still
MISSES = 2  # after this many misses by the detector, straying points may have passed to another face
REFUSAL_GAP_S = 1.5  # refusals further apart than this are of different faces
VELOCITY_S = 0.5  # the time over which velocity is averaged
HEIGHTS_KEPT = 9  # of the latest detections
COAST_S = 3.0  # a hidden face is expected to keep its velocity this long


class Shot(NamedTuple):
    """A face in one frame. `earlier` holds the same cells in the frame before, if it was followed from there."""

    time_s: float
    placement: Placement
    cells: Floats  # (channels, cells), in the planes' own channels
    earlier: Shot | None
    motion: tuple[float, ...]  # since the frame before, in the face's own axes: across, down, scale, roll, yaw, pitch
    bits_per_pixel: float | None

    @property
    def earlier_s(self) -> float | None:
        return self.earlier.time_s if self.earlier else None


class Track:
    _follower: FlowTracker
    _drift_due_s: float
    _grid: CellGrid
    _last: Shot

    def __init__(self, frame: Frame, placement: Placement) -> None:
        self.placement = placement
        self.seen_s = frame.time_s  # when the face was last confirmed: by the detector, or as unchanged since then
        self.started_s = self.checked_s = self.detected_s = frame.time_s
        self.visible = True
        self.broken = False  # the picture of the face has changed at a stroke, so it may be another face
        self.crowded = False  # another face is close enough to drag the points along
        self.touched = False  # another face that shows is close enough to cover some of this one
        self.shots: list[Shot] = []
        self.appearance = Appearance(frame, placement)
        self._velocity = 0j
        self._moved_s = -math.inf
        self._doubt = 0.0
        self._misses = 0
        self._heights = deque([placement.height], HEIGHTS_KEPT)
        self._refusals_s = -math.inf, -math.inf  # the first and the last of a run
        self._storage = frame.storage
        self._clear = self._oriented = frame.time_s, placement
        self._anchor(frame, placement)
        self._detected_cells = self._last.cells

    @property
    def in_doubt(self) -> bool:
        return self._doubt > DOUBT

    @property
    def is_unchanged(self) -> bool:
        """Whether the face has been followed without trouble since it was last detected, and looks as it did then."""
        if not self.visible or self.broken or self.in_doubt or self.crowded or self._misses:
            return False
        return bool(_pattern_change(self._detected_cells, self._last.cells).std() < UNCHANGED)

    def expected(self, time_s: float) -> Placement:
        """Where the face should be, going by the last time that it was clearly seen."""
        then_s, place = self._clear
        return replace(place, centre=place.centre + self._velocity * min(time_s - then_s, COAST_S))

    def advance(self, frames: Sequence[Frame]) -> None:
        """Follow the face through a burst of frames, and take its shots. One that keeps still takes a single step."""
        last = frames[-1]
        if last.storage != self._storage:
            self._anchor(last, self.placement)
            self.broken = True
            return
        first = 0
        for count, frame in enumerate(frames, 1):
            is_moving = frame.time_s - self._moved_s < SETTLE_S
            if frame is last or (is_moving and frame.time_s - self._last.time_s >= FOLLOW_EVERY_S):
                self._follow(frames[first:count])
                first = count
        if last.time_s >= self._drift_due_s:
            self._undo_drift(last)

    def _follow(self, frames: Sequence[Frame]) -> None:
        """One step of the flow, into the last frame. The face is taken to have moved evenly through the others."""
        before, now_s = self._last, frames[-1].time_s
        start, elapsed_s = self.placement, now_s - before.time_s
        step = self._follower.follow(frames[-1], start)
        motion: tuple[float, ...] = (0.0,) * 6
        misfit = math.inf
        if step and step.placement.stretch(self._anchored) <= 3 * STRETCH:
            motion, misfit = self._take(step, elapsed_s), step.misfit
        self._doubt += misfit
        if math.hypot(*motion[:4]) > MOVING * elapsed_s or misfit > CUT_MISFIT:
            self._moved_s = now_s
        places = [start.towards(self.placement, (frame.time_s - before.time_s) / elapsed_s) for frame in frames]
        for frame, place, cells in zip(frames, places, self._grid.average_each(frames, places), strict=True):
            share = (frame.time_s - self._last.time_s) / elapsed_s
            shared = tuple([share * part for part in motion])
            self.shots.append(Shot(frame.time_s, place, cells, self._last, shared, frame.bits_per_pixel))
            self._last = Shot(frame.time_s, place, cells, None, shared, frame.bits_per_pixel)
        self.broken = self.broken or (misfit > CUT_MISFIT and _is_cut(before.cells, self._last.cells))
        if not self._grid.suits(self.placement):
            self._lay_cells(frames[-1])

    def is_on(self, frame: Frame, found: Placement) -> bool:
        """Whether the track has followed its face to `found` without a break."""
        if not self.visible or self.placement.distance(found) >= SAME_PLACE:
            return False
        if self.broken:
            return self.appearance.has_switched_mode(frame, found)
        return not (self.in_doubt and self._misses >= MISSES)

    def agrees_with(self, found: Placement) -> bool:
        """Whether the cells lie where the detector would put them."""
        drift = max(self.placement.stretch(found), self.placement.stretch(self._anchored))
        on_course = self.placement.distance(found) <= SLIP and self.placement.twist(found) <= TWIST
        return on_course and drift <= STRETCH

    def confirm(self, frame: Frame, found: Placement) -> None:
        """The detector has found this face, at `found`."""
        astray = not self.visible or not self.agrees_with(found)
        if astray:
            self._anchor(frame, found)
        changed = astray or self.broken or self.in_doubt
        if not self.touched and (changed or frame.time_s - self.appearance.learnt_s >= LEARN_EVERY_S):
            self.appearance.learn(frame, self.placement)
        self.visible, self.broken, self.detected_s, self._detected_cells = True, False, frame.time_s, self._last.cells
        self._misses, self._refusals_s = 0, (-math.inf, -math.inf)
        self._heights.append(found.height)
        self.note_seen(frame.time_s)

    def note_seen(self, time_s: float) -> None:
        self.seen_s, self.checked_s, self._doubt = time_s, time_s, 0.0
        if not self.crowded:
            self._clear = time_s, self.placement

    def miss(self) -> None:
        """The detector has looked for this face in vain."""
        self._misses += 1

    def lose(self) -> None:
        """The face is not there. What was sampled since it was last seen may be anything, and is dropped.

        It is awaited at its usual size, since the last detections may be the false ones that led the track astray.
        """
        self.visible, height, (clear_s, clear) = False, median(self._heights), self._clear
        self.placement, self._clear = self.placement.sized_to(height), (clear_s, clear.sized_to(height))
        self.shots = [shot for shot in self.shots if shot.time_s <= self.seen_s]

    def refuse(self, time_s: float) -> float:
        """A face that looks unlike this one is in its place. Returns the seconds for which it has been."""
        first_s, last_s = self._refusals_s
        self._refusals_s = first_s if time_s - last_s <= REFUSAL_GAP_S else time_s, time_s
        return time_s - self._refusals_s[0]

    def rescale(self, across: float, down: float) -> None:
        """The frames have changed their size by these factors. The face counts as hidden until it is found there."""
        self.lose()
        centre = complex(self.placement.centre.real * across, self.placement.centre.imag * down)
        self.placement = replace(self.placement, centre=centre, axis=self.placement.axis * math.sqrt(across * down))
        self._clear, self._velocity, self.shots = (self.seen_s, self.placement), 0j, []
        self._heights = deque([self.placement.height], HEIGHTS_KEPT)

    def roll_is_due(self, time_s: float, every_s: float) -> bool:
        """Whether the roll was last checked long ago, or at quite another roll."""
        then_s, place = self._oriented
        return time_s - then_s >= every_s or self.placement.twist(place) > ROLLED

    def note_roll_check(self, time_s: float) -> None:
        self._oriented = time_s, self.placement

    def _take(self, step: Step, elapsed_s: float) -> tuple[float, ...]:
        """Move by one step of the flow. Returns it as a shot's `motion`."""
        shift = step.placement.centre - self.placement.centre
        move = shift / self.placement.axis
        spin = cmath.log(step.placement.axis / self.placement.axis)
        if not (self.crowded or self.in_doubt):
            self._velocity += (shift / elapsed_s - self._velocity) * min(elapsed_s / VELOCITY_S, 1)
        self.placement = step.placement
        return move.real, move.imag, spin.real, spin.imag, step.turn.real, step.turn.imag

    def _undo_drift(self, frame: Frame) -> None:
        self._drift_due_s = frame.time_s + DRIFT_EVERY_S
        place, true = self.placement, self._follower.without_drift(self.placement)
        if abs(true.centre - place.centre) + abs(true.axis - place.axis) / 2 > DRIFT * place.width:
            self.placement = true
            self._lay_cells(frame)

    def _anchor(self, frame: Frame, placement: Placement) -> None:
        if frame.storage != self._storage:  # cells in other channels cannot be compared with those before
            self._storage, self.shots = frame.storage, []
        self.placement = self._anchored = placement
        self._follower = FlowTracker(frame, placement)
        self._drift_due_s = frame.time_s + DRIFT_EVERY_S
        self._lay_cells(frame)

    def _lay_cells(self, frame: Frame) -> None:
        self._grid = CellGrid(frame, self.placement)
        cells = self._grid.average(frame, self.placement)
        self._last = Shot(frame.time_s, self.placement, cells, None, (), frame.bits_per_pixel)


def _pattern_change(before: Floats, after: Floats) -> Floats:
    """Of each cell's first channel, as a logarithm."""
    change: Floats = np.log((np.maximum(after[0], 0) + 1) / (np.maximum(before[0], 0) + 1))
    return change


def _is_cut(before: Floats, after: Floats) -> bool:
    """Whether most cells have changed at once, and not all alike as with exposure. A passing hand changes few."""
    change = _pattern_change(before, after)
    return bool(np.median(np.abs(change - np.median(change))) > CUT)
