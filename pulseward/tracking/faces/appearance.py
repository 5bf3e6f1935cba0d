"""A face's coarse pattern of light and dark, which tells whether a face that turns up is the one that was hidden.

It is far too coarse to recognise anyone. It stays in the camera's memory and is forgotten with its track.
"""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.tracking.faces.placement import Placement
from pulseward.tracking.faces.view import BLACK_LEVELS, View, local_contrast

WIDTH_PX, HEIGHT_PX = 18, 24  # of a pattern, which is as high as the face
MARGIN_PX = 4  # how far the detector's boxes of one face may lie apart
SCALES = 0.88, 0.94, 1.0, 1.06, 1.13
TURNS = -0.1, 0.0, 0.1  # radians
SAME_PERSON = 0.75  # the least correlation; of six portraits, others reached 0.74 and the same one 0.77 or more
SAME_POSE = 0.85  # a pattern replaces one with which it correlates this well
POSES_KEPT = 12
SAME_TONE = 0.45  # how much lighter or darker against the room a face may turn up, as a logarithm
LEAST_COLOUR = (
    0.03  # a face's red and green patterns differ by less in a grey or tinted picture, as a share of their level
)
ROOM_STRIDE_PX = 16


@dataclass(frozen=True, eq=False)
class _Pose:
    pattern: Pixels  # of zero mean and unit length
    tone: float
    in_colour: bool


class Appearance:
    """The last few distinct patterns of one face: a head looks different as it turns."""

    def __init__(self, frame: Frame, place: Placement) -> None:
        self._poses: list[_Pose] = []
        self.learn(frame, place)

    def learn(self, frame: Frame, place: Placement) -> None:
        self.learnt_s = frame.time_s
        grey = _view(place).grey(frame)
        pattern = local_contrast(grey)[MARGIN_PX:-MARGIN_PX, MARGIN_PX:-MARGIN_PX]
        pattern = pattern - pattern.mean()
        pattern /= np.linalg.norm(pattern) + 1e-9
        others = [pose for pose in self._poses if np.vdot(pose.pattern, pattern) < SAME_POSE]
        self._poses = [*others, _Pose(pattern, _tone(frame, grey), _in_colour(frame, place))][-POSES_KEPT:]

    def likeness(self, frame: Frame, place: Placement, any_tone: bool) -> float:
        """The best correlation of the face at `place` with any pose.

        It is 0 for skin of quite another tone, unless `any_tone` is allowed. Infrared light changes the tone of skin,
        so tones are never compared between day and night.
        """
        tone, in_colour = _tone(frame, _view(place).grey(frame)), _in_colour(frame, place)
        patterns = [
            pose.pattern
            for pose in self._poses
            if any_tone or pose.in_colour != in_colour or abs(pose.tone - tone) <= SAME_TONE
        ]
        pictures = [local_contrast(_view(place, *change).grey(frame)) for change in product(SCALES, TURNS)]
        fits = [cv2.matchTemplate(*pair, cv2.TM_CCOEFF_NORMED) for pair in product(pictures, patterns)]
        return float(np.max(fits, initial=0))

    def has_switched_mode(self, frame: Frame, place: Placement) -> bool:
        """Whether the camera has gone from colour to night mode, or back, since the face was last learnt."""
        return self._poses[-1].in_colour != _in_colour(frame, place)


def _view(place: Placement, scale: float = 1, turn: float = 0) -> View:
    step = place.axis * place.aspect / HEIGHT_PX * cmath.rect(scale, turn)
    return View(place.centre, step, (WIDTH_PX + 2 * MARGIN_PX, HEIGHT_PX + 2 * MARGIN_PX))


def _tone(frame: Frame, grey: Pixels) -> float:
    """The brightness of the face's middle against the room's, as a logarithm, which exposure does not change."""
    middle = grey[2 * MARGIN_PX : -2 * MARGIN_PX, 2 * MARGIN_PX : -2 * MARGIN_PX]
    room = frame.grey(0, 0, frame.width, frame.height)[::ROOM_STRIDE_PX, ::ROOM_STRIDE_PX]
    return float(np.log((middle.mean() + BLACK_LEVELS) / (room.mean() + BLACK_LEVELS)))


def _in_colour(frame: Frame, place: Placement) -> bool:
    if frame.mono:
        return False
    _, green, red = cv2.split(_view(place).colour(frame).astype(np.float32) + 1)
    return float(np.std(red / red.mean() - green / green.mean())) >= LEAST_COLOUR
