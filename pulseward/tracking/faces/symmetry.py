"""A face's axis, found as the line about which it mirrors best. Detectors' landmarks hardly follow the roll."""

from __future__ import annotations

import math

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.tracking.faces.placement import Placement
from pulseward.tracking.faces.view import View, local_contrast

FACE_PX = 28  # the face's width in the picture that is mirrored
VIEW_PX = 64
HALF_WIDTH_PX, HALF_HEIGHT_PX = 13, 12  # of the part that is mirrored: from the brows to the mouth
LOWER_PX = 2  # that part's middle lies this far below the face's
SIDEWAYS_PX = 8  # twice as far as the line may lie from the middle, as it does in a head that looks aside
TURNS = np.radians(np.arange(-24, 25, 4))


def straighten(frame: Frame, place: Placement) -> tuple[Placement, float]:
    """`place` turned onto the nearest line of symmetry, and the correlation with the mirror image there."""
    picture = local_contrast(View(place.centre, place.axis / FACE_PX, (VIEW_PX, VIEW_PX)).grey(frame))
    symmetries = [_symmetry(picture, turn) for turn in TURNS]
    best = int(np.argmax(symmetries))
    return place.rolled_to(place.roll + TURNS[best]), symmetries[best]


def _symmetry(picture: Pixels, turn: float) -> float:
    middle = VIEW_PX // 2
    rotation = cv2.getRotationMatrix2D((middle - 0.5, middle - 0.5), math.degrees(turn), 1)
    # Brows, eyes and mouth are level edges. The upright edges of hair and outline would mirror about any line.
    edges = cv2.Sobel(cv2.warpAffine(picture, rotation, (VIEW_PX, VIEW_PX)), -1, 0, 1)
    rows = edges[middle + LOWER_PX - HALF_HEIGHT_PX : middle + LOWER_PX + HALF_HEIGHT_PX]
    core = rows[:, middle - HALF_WIDTH_PX : middle + HALF_WIDTH_PX]
    wider = rows[:, middle - HALF_WIDTH_PX - SIDEWAYS_PX : middle + HALF_WIDTH_PX + SIDEWAYS_PX]
    return float(cv2.matchTemplate(wider, cv2.flip(core, 1), cv2.TM_CCOEFF_NORMED).max())
