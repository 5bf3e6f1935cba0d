"""One body: the pixels that it covers, and how it looked where it last was at rest."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.motion import STEPS_HZ
from pulseward.records import Box
from pulseward.tracking.thumbnails import PIXELS, above, area, grown, likeness

SMALLEST = PIXELS // 200  # the pixels of a person at some 10 m, or of a near one's arm
MOVING_SHARE = 0.08  # a body moves when this share of it changes in one step
PROOF_STEPS = 2  # of unbroken movement
RIVAL = 0.3  # of a body's area: the least that another person beside it has
REACH, REACH_PX = 0.3, (12, 24)  # of its length, and the bounds of that
TRAIL_STEPS = 2 * STEPS_HZ
REMAINS = 0.25  # of a body's weight: with less left in the picture, that is only what it disturbed
FADED = 0.15  # of the greatest weight: a pixel with less is no longer the body's
UNDISTURBED, DISTURBED = 0.8, 0.4  # the likeness of a place to itself, beyond which it surely is either


class Place(NamedTuple):
    """A part of the picture, and the thumbnail that shows how it looked."""

    mask: Pixels
    picture: Pixels

    def likeness(self, picture: Pixels) -> float:
        return likeness(self.picture, picture, grown(self.mask, 1))


class Body:
    """Each pixel has a weight. It is its contrast when it has just moved, and fades as the body gains ground elsewhere.

    So what stays behind when someone gets up, such as a blanket, soon stops being a part of them.
    """

    def __init__(self, number: int, place: Place) -> None:
        self.number = number
        self.place = self.origin = place  # where it was last at rest, and where it was first seen
        self.cover(place.mask.astype(np.float32) / 255)
        self.trail: deque[Pixels] = deque(maxlen=TRAIL_STEPS)  # where it has changed the picture in its last steps
        self.held = np.zeros_like(self.weights)  # of its pixels that the background shows too
        self.limbs = np.zeros_like(self.mask)  # where the rest of it may be, going by its face
        self.is_awake = self.has_rested = False
        self.moves = 0  # how often it has come to rest after a movement
        self.has_moved = False  # as a person does; until then it may be a change of light
        self.has_face = False  # a face has shown on it for long enough
        self.has_come_in = False  # it was not at its origin before: it came through a door or the picture's edge
        self.is_lost = False  # it can no longer be followed, and was not seen to leave
        self.was_unseen = False  # it was covered, or the picture broke off, so it may have gone unnoticed
        self.merged_into: Body | None = None
        self.people = 1  # more when bodies have run together
        self.mixes = 0  # how often it has run together with someone, or come apart from them
        self.largest_area = 0
        self.resting_s = 0
        self.steps = 0  # for which it has been awake, in all
        self.has_gone_out = False  # through the picture's edge
        self._edge_weight = 0.0  # the most that it has had since it reached that edge
        self.moving_steps = 0  # since it woke: those that followed another, so that a jump of the picture is none
        self.still_steps = 0  # in a row
        self.largest_step = 0  # the most pixels that have changed at once since it woke

    def cover(self, weights: Pixels) -> None:
        self.weights: Pixels = weights
        self.mask: Pixels = above(self.weights, 0)
        self.area = area(self.mask)

    @property
    def is_someone(self) -> bool:
        return self.has_moved or self.has_face

    @property
    def is_moving(self) -> bool:
        return self.is_awake and self.moving_steps > 0

    def surroundings(self) -> Pixels:
        """Where the rest of it may be, or where it may be in the next step."""
        return grown(self.mask, self.reach_px)

    @property
    def reach_px(self) -> int:
        return min(max(round(REACH * max(cv2.boundingRect(self.mask)[2:])), REACH_PX[0]), REACH_PX[1])

    def remove(self, mask: Pixels) -> None:
        self.held = self.held * (mask == 0)
        self.cover(self.weights * (mask == 0))

    def box(self, scale: float) -> Box:
        """In the frame's pixels, each of which is `scale` of a thumbnail's."""
        return Box(*(round(side / scale) for side in cv2.boundingRect(self.mask)))

    def mean_weight(self, mask: Pixels) -> float:
        return cv2.mean(self.weights, mask)[0]

    def share_in(self, mask: Pixels) -> float:
        return self.mean_weight(mask) * area(mask) / max(cv2.sumElems(self.weights)[0], 1e-6)

    def rivals(self, other: Body) -> bool:
        """Whether the two are surely two people, and neither is a shadow or a limb of the other."""
        smaller, larger = sorted((self.area, other.area))
        return all(each.has_rested or each.steps >= STEPS_HZ for each in (self, other)) and smaller >= RIVAL * larger

    def move(self, foreground: Pixels, changes: Pixels, motion: Pixels, contrast: Pixels) -> None:
        """Take on the `foreground` about it, and keep those pixels of its resting place that have not changed."""
        gained = foreground & ~self.mask
        if self.still_steps == 0:
            fade = math.exp(-area(gained) / max(self.area, area(foreground), 1))
            self.held, self.weights = self.held * np.float32(fade), self.weights * np.float32(fade)
        weights = np.maximum(self.weights * (foreground > 0), self.held * (changes == 0))
        np.copyto(weights, contrast, where=(gained | (foreground & motion)) > 0)
        self.cover(weights)
        weight = cv2.sumElems(weights)[0]
        if area(self.mask[1:-1, 1:-1]) < self.area:
            self._edge_weight = max(self._edge_weight, weight)
        elif weight < REMAINS * self._edge_weight:
            self.has_gone_out = True
        else:
            self._edge_weight = 0.0

    @property
    def is_at_edge(self) -> bool:
        return self._edge_weight > 0

    def count_step(self, moved: int) -> None:
        """Take the number of its pixels that have changed since the last step."""
        is_moving = moved >= max(MOVING_SHARE * self.area, SMALLEST / 4)
        self.steps, self.largest_area = self.steps + 1, max(self.largest_area, self.area)
        self.moving_steps += is_moving and self.still_steps == 0 and self.largest_step > 0
        self.largest_step = max(self.largest_step, moved)
        self.still_steps = 0 if is_moving else self.still_steps + 1
        self.has_moved |= self.moving_steps >= PROOF_STEPS

    def wake(self) -> None:
        self.is_awake = True
        self.trail.clear()
        self.has_gone_out, self._edge_weight = False, 0.0
        self.moving_steps = self.still_steps = self.largest_step = self.resting_s = 0

    def settle(self, picture: Pixels) -> None:
        self.cover(cv2.threshold(self.weights, FADED * float(self.weights.max()), 1, cv2.THRESH_TOZERO)[1])
        self.place, self.held = Place(self.mask, picture), self.weights
        if self.share_in(self.limbs) < RIVAL:
            self.limbs = np.zeros_like(self.mask)
        self.is_awake, self.has_rested, self.moves = False, True, self.moves + 1

    def go_back(self) -> None:
        """It has not left its resting place after all."""
        self.cover(self.place.mask.astype(np.float32) / 255)
        self.is_awake, self.held = False, self.weights
