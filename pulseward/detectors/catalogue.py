"""The table of detectors. Only the module of the one that is asked for gets imported."""

from __future__ import annotations

from pulseward.detectors.detector import Detector


def open_detector(name: str, model: str | None = None) -> Detector:
    """The detector of that name in `settings.DETECTORS`, with the model file at `model` or its own."""
    if name == "haar":
        from pulseward.detectors.haar import Haar

        return Haar(model)
    if name == "yolo":
        from pulseward.detectors.yolo import Yolo

        return Yolo(model)
    from pulseward.detectors.yunet import YuNet

    return YuNet(model)
