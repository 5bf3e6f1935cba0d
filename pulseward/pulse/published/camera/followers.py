"""Ways to place a face's box in every frame, given a detection now and then."""

from __future__ import annotations

import math
from typing import Protocol

import cv2
import numpy as np

from pulseward.frame import Frame
from pulseward.pulse.published.camera.areas import Rect, middle
from pulseward.pulse.published.camera.patches import Patch, step_for
from pulseward.records import Floats

KLT_POINTS = 50
KLT_MIN_POINTS = 6
KLT_QUALITY = 0.01  # of the strongest corner
KLT_SPACING_PX = 3
KLT_AREA = middle(0.7, 0.8)  # where features are picked: the box's rim shows the background
KLT_REACH = middle(1.5, 1.5)
KLT_MAX_DRIFT = 0.25  # in face widths, between the tracked box and the detected one


class Follower(Protocol):
    box: Rect

    def follow(self, frame: Frame) -> None:
        """Called for every frame after the first."""

    def confirm(self, frame: Frame, detected: Rect) -> None:
        """Called after `follow`, when the face was detected in that frame."""


class DetectedBox:
    """The box of the last detection. With limits, it is the PCA paper's stabiliser, and ignores moves outside them."""

    def __init__(self, frame: Frame, box: Rect, least_move_px: float = 0, most_move_px: float = math.inf) -> None:
        self.box = box
        self._least_move_px, self._most_move_px = least_move_px, most_move_px

    def follow(self, frame: Frame) -> None:
        pass

    def confirm(self, frame: Frame, detected: Rect) -> None:
        if self._least_move_px <= self.box.distance(detected) <= self._most_move_px:
            self.box = detected


class KltBox:
    """Moves and scales the box with its Kanade-Lucas-Tomasi features. A detection replaces it once it drifts."""

    def __init__(self, frame: Frame, box: Rect) -> None:
        self._pick_features(frame, box)

    def _pick_features(self, frame: Frame, box: Rect) -> None:
        """Later frames are all compared with this one, so that errors add up once for each check and not each frame."""
        self.box = self._key_box = box
        self._reach, self._step = box.part(KLT_REACH), step_for(box)
        self._key = Patch(frame, self._reach, self._step)
        mask = self._key.mask(box.part(KLT_AREA))
        corners = cv2.goodFeaturesToTrack(self._key.grey, KLT_POINTS, KLT_QUALITY, KLT_SPACING_PX, mask=mask)
        self._points: Floats = self._key.in_frame(np.zeros((0, 2)) if corners is None else corners.reshape(-1, 2))
        self._latest = self._points

    def follow(self, frame: Frame) -> None:
        if len(self._points) < KLT_MIN_POINTS:
            return
        patch = Patch(frame, Rect.about(self.box.centre, *self._reach[2:]), self._step)
        self._latest, held = self._key.flow(self._points, patch, self._latest)
        if held.sum() < KLT_MIN_POINTS:
            return
        motion, _ = cv2.estimateAffinePartial2D(self._points[held], self._latest[held], method=cv2.LMEDS)
        if motion is not None:
            x, y = motion @ (*self._key_box.centre, 1)
            scale = min(max(math.hypot(*motion[0, :2]), 0.5), 2)
            self.box = Rect.about((float(x), float(y)), scale * self._key_box.w, scale * self._key_box.h)

    def confirm(self, frame: Frame, detected: Rect) -> None:
        drifted = self.box.distance(detected) > KLT_MAX_DRIFT * detected.w
        self._pick_features(frame, detected if drifted else self.box)
