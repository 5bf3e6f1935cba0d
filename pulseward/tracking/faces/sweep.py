"""Plans the search for turned faces: which part of the picture is shown to the detector next, and at which roll.

A detector finds faces within some 25 degrees of upright, so a full search takes eight passes. They are made one at a
time, only over what has changed since the last pass at that roll, and within a budget of pixels.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from pulseward.frame import Frame
from pulseward.records import Box
from pulseward.tracking.faces.changes import ChangeMap, Tiles
from pulseward.tracking.faces.placement import Placement
from pulseward.tracking.faces.view import View, Window

ROLLS = tuple(math.radians(degrees) for degrees in (90, -90, 180, 45, -45, 135, -135, 0))
FEWEST_PIXELS, MOST_PIXELS = 256 * 192, 480 * 270  # of a whole frame in a pass
USUAL_SCALE = 2.5  # frame pixels to one of a pass, within those limits
SMALL_WINDOW_PIXELS = 128 * 128  # a small window is searched in this many, which shows smaller faces
CHANGES_EVERY_S = 0.4
PASS_EVERY_S = 0.09
HEAD = 0.95  # changes this near to a followed face, in its own widths and heights, are its own
FAVOURED_ROLLS = 2  # those of the latest faces are searched first
FAVOUR_S = 1.0  # by counting as if they had waited this much longer
# The budget holds one full search and refills in this time: while no face is followed, and while one is.
IDLE_REFILL_S, BUSY_REFILL_S = 4.0, 20.0
# A face that is small and grey may be missed, so the whole frame is revisited, at twice as many rolls.
IDLE_REVISIT_S, BUSY_REVISIT_S = 6.0, 15.0
CALM_REVISIT_S = 30.0  # while nothing has moved since the last
AIM_EVERY_S = 3.0  # a closer look at a resting body that shows no face
HEAD_BEYOND = 0.15  # of a body's length: a head on a pillow may have too little contrast to be a part of it
REVISIT_ROLLS = (*(roll + math.pi / 8 for roll in ROLLS), *ROLLS)


def pass_over(frame: Frame, roll: float, window: Window | None = None) -> View:
    """The view in which a window of the frame, or all of it, is searched at one roll."""
    left, top, right, bottom = window = window or (0, 0, frame.width, frame.height)
    area = frame.width * frame.height
    pixels = min(max(area / USUAL_SCALE**2, FEWEST_PIXELS), MOST_PIXELS)
    scale = min(math.sqrt(area / pixels), math.sqrt((right - left) * (bottom - top) / SMALL_WINDOW_PIXELS))
    return View.over(window, roll, max(scale, 1))


class Sweep:
    """The plan for frames of one size."""

    def __init__(self, frame: Frame) -> None:
        self._changes = ChangeMap(frame)
        self._unsearched = {roll: np.ones(self._changes.centres.shape, bool) for roll in ROLLS}
        self._searched_s = dict.fromkeys(ROLLS, frame.time_s)
        self._favoured: deque[float] = deque(maxlen=FAVOURED_ROLLS)
        self._full_budget = sum(pass_over(frame, roll).pixels for roll in ROLLS)
        self._budget = float(self._full_budget)
        self._updated_s = self._passed_s = self._revisited_s = self._aimed_s = frame.time_s
        self._revisits, self._aims, self._at_favoured = 0, 0, False

    @property
    def motion_s(self) -> float:
        """When anything but the followed faces last changed."""
        return self._changes.motion_s

    def favour(self, face: Placement) -> None:
        """A face was found at this roll, and the next one may well lie the same way."""
        self._favoured.append(max(ROLLS, key=lambda roll: math.cos(roll - face.roll)))

    def due(self, frame: Frame, followed: Sequence[Placement], targets: Sequence[Box], slowdown: float) -> list[View]:
        """The views to search in this frame; in most frames, none. `targets` are bodies that show no face."""
        now_s = frame.time_s
        if now_s - self._updated_s >= CHANGES_EVERY_S:
            self._update(frame, followed, slowdown)
        if now_s - self._passed_s < slowdown * PASS_EVERY_S:
            return []
        self._passed_s = now_s
        if now_s - self._revisited_s >= slowdown * self._revisit_every_s(followed):
            self._revisited_s = now_s
            return [pass_over(frame, self._next_revisit(followed))]
        if targets and now_s - self._aimed_s >= slowdown * AIM_EVERY_S:
            self._aimed_s = now_s
            return [self._next_aim(frame, targets)]
        if not self._unsearched or self._budget <= 0:
            return []
        roll = min(self._unsearched, key=lambda roll: self._searched_s[roll] - FAVOUR_S * (roll in self._favoured))
        tiles, self._searched_s[roll] = self._unsearched.pop(roll), now_s
        views = [pass_over(frame, roll, window) for window in self._changes.windows(tiles & self._clear_of(followed))]
        self._budget -= sum(view.pixels for view in views)
        return views

    def _next_aim(self, frame: Frame, targets: Sequence[Box]) -> View:
        """The bodies take turns, and each is searched at every roll in turn."""
        self._aims += 1
        turn, index = divmod(self._aims, len(targets))
        x, y, width, height = targets[index]
        margin = round(HEAD_BEYOND * max(width, height))
        right, bottom = min(x + width + margin, frame.width), min(y + height + margin, frame.height)
        window = min(max(x - margin, 0), right - 1), min(max(y - margin, 0), bottom - 1), right, bottom
        return pass_over(frame, REVISIT_ROLLS[turn % len(REVISIT_ROLLS)], window)

    def _next_revisit(self, followed: Sequence[Placement]) -> float:
        """While nobody is followed, every other one is at the last face's roll: it may only have been lost."""
        self._at_favoured = bool(self._favoured) and not followed and not self._at_favoured
        if self._at_favoured:
            return self._favoured[-1]
        self._revisits += 1
        return REVISIT_ROLLS[(self._revisits - 1) % len(REVISIT_ROLLS)]

    def _revisit_every_s(self, followed: Sequence[Placement]) -> float:
        if self.motion_s < self._revisited_s:
            return CALM_REVISIT_S
        return BUSY_REVISIT_S if followed else IDLE_REVISIT_S

    def _update(self, frame: Frame, followed: Sequence[Placement], slowdown: float) -> None:
        refilled = (frame.time_s - self._updated_s) / slowdown / (BUSY_REFILL_S if followed else IDLE_REFILL_S)
        self._budget = min(self._budget + refilled * self._full_budget, self._full_budget)
        self._updated_s = frame.time_s
        changed = self._changes.update(frame, self._clear_of(followed))
        if changed.any():
            self._unsearched = {roll: changed | self._unsearched.get(roll, changed) for roll in ROLLS}

    def _clear_of(self, followed: Sequence[Placement]) -> Tiles:
        clear = np.ones(self._changes.centres.shape, bool)
        for face in followed:
            clear &= np.abs(face.relate(self._changes.centres)) > HEAD
        return clear
