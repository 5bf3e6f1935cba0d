"""Looks for faces as rarely, and in as few pixels, as will do."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import cv2
import numpy as np

from pulseward.detectors.detector import Detector
from pulseward.frame import Frame
from pulseward.pulse.default.camera.placement import Placement

COARSE_PIXELS = 256 * 192  # the usual scan, which finds faces down to about a twentieth of the frame's width
FINE_PIXELS = 960 * 540
FINE_EVERY_S = 6.0
CLOSE_LOOK_PX = 96
CLOSE_LOOK_FACES = 2.2  # the side of a close look, in face widths


ROLLS = tuple(math.radians(degrees) for degrees in (90, -90, 180, 45, -45, 135, -135))
SETTLING_STEP = math.radians(30)


class FaceSearch:
    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._fine_due_s = -math.inf
        self._scans = 0

    def scan(self, frame: Frame) -> list[tuple[Placement, float]]:
        """The faces in the whole frame, with their scores. Small and turned ones are found only every few seconds."""
        rolls = (ROLLS[self._scans % len(ROLLS)],) if self._scans else ROLLS
        self._scans += 1
        budget = COARSE_PIXELS
        if frame.time_s >= self._fine_due_s:
            budget, self._fine_due_s = FINE_PIXELS, frame.time_s + FINE_EVERY_S
        faces = self._scan(frame, 0, budget)
        return faces + [face for roll in rolls for face in self._scan(frame, roll, COARSE_PIXELS)]

    def look_at(self, frame: Frame, place: Placement) -> list[tuple[Placement, float]]:
        """The faces about a known place, at its roll."""
        side = CLOSE_LOOK_FACES * place.width * max(place.aspect / 1.3, 1)
        step = cmath.rect(side / CLOSE_LOOK_PX, place.roll)
        return self._detect(frame, place.centre, step, (CLOSE_LOOK_PX, CLOSE_LOOK_PX))

    def settle(self, frame: Frame, place: Placement) -> Placement | None:
        """The face at `place`, at the roll about which the detector is surest of it."""
        rolls = np.arange(12) * SETTLING_STEP
        sights = []
        for roll in rolls:
            faces = self.look_at(frame, replace(place, axis=cmath.rect(place.width, roll)))
            near = [face for face in faces if face[0].distance(place) < 0.5]
            sights.append(max(near, key=lambda face: face[1], default=(place, 0.0)))
        scores = np.array([score for _, score in sights])
        if not scores.any():
            return None
        best = int(np.argmax(scores + (np.roll(scores, 1) + np.roll(scores, -1)) / 2))
        about = (best + np.arange(-2, 3)) % len(rolls)
        roll = cmath.phase(scores[about] ** 4 @ np.exp(1j * rolls[about]))
        found = place if place.twist(sights[best][0]) < 1.5 * SETTLING_STEP else sights[best][0]
        return replace(found, axis=cmath.rect(found.width, roll))

    def _scan(self, frame: Frame, roll: float, budget: int) -> list[tuple[Placement, float]]:
        step = max(math.sqrt(frame.width * frame.height / budget), 1)
        cos, sin = abs(math.cos(roll)) / step, abs(math.sin(roll)) / step
        size = math.ceil(frame.width * cos + frame.height * sin), math.ceil(frame.width * sin + frame.height * cos)
        return self._detect(frame, complex(frame.width, frame.height) / 2, cmath.rect(step, roll), size)

    def _detect(
        self, frame: Frame, centre: complex, step: complex, size: tuple[int, int]
    ) -> list[tuple[Placement, float]]:
        origin = centre - step * complex(*size) / 2
        corners = origin + step * np.array([0, size[0], 1j * size[1], complex(*size)])
        left, top = max(int(corners.real.min()), 0), max(int(corners.imag.min()), 0)
        right, bottom = min(int(corners.real.max()), frame.width), min(int(corners.imag.max()), frame.height)
        across, down = round((right - left) / abs(step)), round((bottom - top) / abs(step))
        if min(across, down, right - left, bottom - top) < 2:
            return []
        start = origin + step * (0.5 + 0.5j) - complex(left, top)
        to_window = np.array([[step.real, -step.imag, start.real], [step.imag, step.real, start.imag]])
        to_window *= [[across / (right - left)], [down / (bottom - top)]]
        to_window[:, 2] -= 0.5
        window = frame.preview(left, top, right, bottom, (across, down))
        picture = cv2.warpAffine(window, to_window, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        faces = []
        for face in self._detector.detect(picture):
            x, y, w, h = map(float, face.box)
            if np.isfinite(face.box).all() and min(w, h) * abs(step) >= 8:
                faces.append((Placement(origin + step * complex(x + w / 2, y + h / 2), step * w, h / w), face.score))
        return faces
