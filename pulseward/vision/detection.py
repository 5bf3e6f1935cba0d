"""Face detectors behind one interface."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from pulseward.records import Floats
from pulseward.sources.frame import Pixels


@dataclass(frozen=True, eq=False)
class Detection:
    """A face, in pixels of the picture that was searched."""

    box: Floats  # x, y, w, h
    score: float
    landmarks: Floats | None = None  # (5, 2): the eyes, the nose's tip, the mouth's corners; left of the picture first


class Detector(Protocol):
    def detect(self, picture: Pixels) -> list[Detection]:
        """The faces in a uint8 BGR picture of any size."""


def open_detector(name: str, model: str | None = None) -> Detector:
    """The detector of that name in `settings.DETECTORS`, with the model file at `model` or its own."""
    if name == "haar":
        from pulseward.vision.haar import Haar

        return Haar(model)
    if name == "yolo":
        from pulseward.vision.yolo import Yolo

        return Yolo(model)
    from pulseward.vision.yunet import YuNet

    return YuNet(model)
