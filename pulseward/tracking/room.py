"""One camera's watch on its room: it judges each thumbnail, and follows the bodies in those that show the room."""

from __future__ import annotations

import math

import numpy as np

from pulseward.frame import Pixels
from pulseward.motion import STEPS_HZ
from pulseward.records import Blindness
from pulseward.tracking import sight
from pulseward.tracking.bodies.tracker import BodyTracker
from pulseward.tracking.thumbnails import LEVELS_PER_E, PIXELS, area

FEW_CHANGES = PIXELS // 50  # with fewer, the view is surely the same
RELIT = PIXELS // 6  # where this much has changed and kept its texture, the light has
SHAKEN, LOST = 0.5, 0.25  # with a smaller share of its texture, the camera may have moved; the room is out of sight
NEW_STEPS = 2 * STEPS_HZ  # until the people in it are found, the room's texture may be theirs
OVER_THE_LENS = 0.7 * PIXELS  # a faceless body that fills this much is a hand or a cloth
CALM_STEPS = 5 * STEPS_HZ
STALE_STEPS = 12  # a face may be reported for this long after the picture has gone
MOVED = 0.03  # of the picture's diagonal: after a larger shift, zones and masks no longer fit
MOST_EXPOSURE = 0.4 * LEVELS_PER_E  # the background is learnt anew when the exposure is further from its own


class RoomWatch:
    """`is_fixed`: the camera has zones or masks, which only fit the view that they were drawn on."""

    def __init__(self, picture: Pixels, watched: Pixels, is_fixed: bool) -> None:
        self.tracker = BodyTracker(picture, watched)
        self.light = 0.0  # the logarithm of the exposure, against the first picture's
        self._is_fixed = is_fixed
        self._learnt_light = 0.0
        self._steps_seen = self._calm_steps = 0
        self._calm = picture  # the last that had stood for a while
        self._step = 0  # the last that showed the room
        self._full_step = -math.inf  # the last whose picture was neither dark nor blank

    def push(self, step: int, picture: Pixels, has_faces: bool) -> Blindness | None:
        """Take the thumbnail of a step. Gives the reason if it does not show the room.

        A picture in which faces show is not empty, however dark or plain it is.
        """
        if not (emptiness := sight.emptiness(picture)):
            self._full_step = step
        elif not has_faces or step - self._full_step <= STALE_STEPS:
            return emptiness
        if not self._steps_seen:
            self.tracker.relearn(picture)
        tracker, room = self.tracker, self.tracker.background.settled
        levels = sight.exposure(picture, room)
        exposed = sight.at_exposure_of(room, picture, levels)
        changes = tracker.background.changes(exposed)
        is_relit = abs(levels) > MOST_EXPOSURE
        if area(changes) >= FEW_CHANGES or is_relit:
            if sight.is_smeared(exposed, room):
                return Blindness.DAMAGED
            people = tracker.taken_by_people()
            if area(people) > OVER_THE_LENS and not has_faces:
                people = np.zeros_like(people)
            comparison = sight.Comparison(exposed, room, people)
            kept = comparison.kept() if self._steps_seen >= NEW_STEPS else 1.0
            movement = sight.camera_movement(exposed, room, people) if kept < SHAKEN else None
            is_far = movement is not None and sight.farthest_shift(movement, room) > MOVED
            if movement is not None and (not is_far or sight.is_widespread(changes)):
                if is_far:
                    return self._lose_view(picture, Blindness.MOVED)
                exposed = sight.steadied(exposed, movement, room)
                changes = tracker.background.changes(exposed)
            elif kept < LOST and area(changes) >= RELIT:
                if sight.Comparison(picture, self._calm, people).kept() < LOST:
                    return self._lose_view(picture, Blindness.MOVED if has_faces else comparison.cause())
                is_relit = True  # what was learnt was someone close to the lens
            elif area(changes & ~people) >= RELIT:
                is_relit |= comparison.kept(changes) > SHAKEN
            is_relit |= kept >= SHAKEN and sight.has_switched(exposed, tracker.picture)
        self._calm_steps = 0 if is_relit or area(changes) >= FEW_CHANGES else self._calm_steps + 1
        if self._calm_steps >= CALM_STEPS or not self._steps_seen:
            self._calm = picture
        self.light = self._learnt_light + levels / LEVELS_PER_E
        if step - self._step > STEPS_HZ:
            tracker.interrupt()
        self._step, self._steps_seen = step, self._steps_seen + 1
        if is_relit:
            self._learnt_light = self.light
            tracker.relearn(picture)
        else:
            tracker.push(exposed, changes)
        return None

    def _lose_view(self, picture: Pixels, cause: Blindness) -> Blindness | None:
        """A camera without zones can watch one view as well as another."""
        if self._is_fixed or cause is not Blindness.MOVED:
            return cause
        self.tracker.relearn(picture)
        return None
