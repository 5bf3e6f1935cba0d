"""What every face detector takes and gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from pulseward.frame import Pixels
from pulseward.records import Floats

MIN_SCORE = 0.5


@dataclass(frozen=True, eq=False)
class Detection:
    """A face, in pixels of the picture that was searched."""

    box: Floats  # x, y, w, h
    score: float
    landmarks: Floats | None = None  # (5, 2): the eyes, the nose's tip, the mouth's corners; left of the picture first


class Detector(Protocol):
    def detect(self, picture: Pixels, least_score: float = MIN_SCORE) -> list[Detection]:
        """The faces in a uint8 BGR picture of any size. A low `least_score` also gives faint hints of faces."""
