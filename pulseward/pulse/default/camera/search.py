"""Looks for faces as rarely, and in as few pixels, as will do."""

from __future__ import annotations

import math

import numpy as np

from pulseward.detectors.detector import Detector
from pulseward.frame import Frame
from pulseward.pulse.default.camera.placement import Placement

COARSE_PIXELS = 256 * 192  # the usual scan, which finds faces down to about a twentieth of the frame's width
FINE_PIXELS = 960 * 540
FINE_EVERY_S = 6.0
CLOSE_LOOK_PX = 96
CLOSE_LOOK_FACES = 2.2  # the side of a close look, in face widths


class FaceSearch:
    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._fine_due_s = -math.inf

    def scan(self, frame: Frame) -> list[tuple[Placement, float]]:
        """The faces in the whole frame, with their scores. Small ones are found only every few seconds."""
        budget = COARSE_PIXELS
        if frame.time_s >= self._fine_due_s:
            budget, self._fine_due_s = FINE_PIXELS, frame.time_s + FINE_EVERY_S
        scale = min(math.sqrt(budget / (frame.width * frame.height)), 1)
        size = max(round(frame.width * scale), 1), max(round(frame.height * scale), 1)
        return self._detect(frame, (0, 0, frame.width, frame.height), size, size)

    def look_at(self, frame: Frame, place: Placement) -> list[tuple[Placement, float]]:
        """The faces about a known place."""
        reach = CLOSE_LOOK_FACES * place.width * max(place.aspect / 1.3, 1) / 2
        x, y = place.centre.real, place.centre.imag
        left, top = max(int(x - reach), 0), max(int(y - reach), 0)
        right, bottom = min(int(x + reach), frame.width), min(int(y + reach), frame.height)
        across, down = (
            min(int(side * CLOSE_LOOK_PX / (2 * reach)), CLOSE_LOOK_PX) for side in (right - left, bottom - top)
        )
        if min(across, down, right - left, bottom - top) < 2:
            return []
        return self._detect(frame, (left, top, right, bottom), (across, down), (CLOSE_LOOK_PX, CLOSE_LOOK_PX))

    def _detect(
        self, frame: Frame, window: tuple[int, int, int, int], size: tuple[int, int], canvas: tuple[int, int]
    ) -> list[tuple[Placement, float]]:
        left, top, right, bottom = window
        picture = np.zeros((canvas[1], canvas[0], 3), np.uint8)
        picture[: size[1], : size[0]] = frame.preview(*window, size)
        scale = np.tile([(right - left) / size[0], (bottom - top) / size[1]], 2)
        boxes = [(face.box * scale + [left, top, 0, 0], face.score) for face in self._detector.detect(picture)]
        return [(Placement.of_box(box), score) for box, score in boxes if np.isfinite(box).all() and box[2:].min() >= 8]
