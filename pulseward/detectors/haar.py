"""The Viola-Jones detector of frontal faces, with the Haar cascade that OpenCV ships."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np
from cv2.data import haarcascades

from pulseward.detectors.detector import MIN_SCORE, Detection
from pulseward.errors import PulsewardError
from pulseward.frame import Pixels

SHIPPED_CASCADE = Path(haarcascades, "haarcascade_frontalface_alt2.xml")  # Lienhart's
SCALE_STEP = 1.1
MIN_NEIGHBOURS = 3  # overlapping windows that must agree before there is a face


class Haar:
    """A cascade gives no probability, so the score rises from 0.5 towards 1 with the windows that agree."""

    def __init__(self, model: str | None = None) -> None:
        path = Path(model) if model else SHIPPED_CASCADE
        if not path.is_file():
            raise PulsewardError(f"{path}: no such Haar cascade.")
        self._cascade = cv2.CascadeClassifier()
        try:
            loaded = self._cascade.load(str(path))
        except cv2.error:
            loaded = False
        if not loaded:
            raise PulsewardError(f"{path}: not a Haar cascade in OpenCV's XML format.")

    def detect(self, picture: Pixels, least_score: float = MIN_SCORE) -> list[Detection]:
        grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
        boxes, votes = self._cascade.detectMultiScale2(grey, SCALE_STEP, MIN_NEIGHBOURS)
        return [
            Detection(np.array(box, np.float32), float(count / (count + MIN_NEIGHBOURS)))
            for box, count in zip(boxes, votes, strict=True)
        ]
