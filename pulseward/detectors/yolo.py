"""The user's own YOLOv7-tiny face model, exported to ONNX with its grid and without non-maximum suppression."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

from pulseward.detectors.detector import MIN_SCORE, Detection
from pulseward.errors import PulsewardError
from pulseward.frame import Pixels, shrink
from pulseward.records import Floats

INPUT_PX = 640
PADDING_GREY = 114  # what YOLO's training fills the rest of a picture with
MAX_OVERLAP = 0.45  # intersection over union, above which the weaker of two boxes is the same face
BOX_COLUMNS = 6  # centre x and y, width, height, objectness, the face class
LANDMARK_COLUMNS = BOX_COLUMNS + 5 * 3  # and x, y and a score for each of five landmarks


class Yolo:
    """Takes 1x3x640x640 RGB from 0 to 1; an output is 1xNx6, or 1xNx21 with landmarks."""

    def __init__(self, model: str | None) -> None:
        if not model:
            raise PulsewardError(
                "The yolo detector needs your own YOLOv7-tiny face model: "
                "give its ONNX file with --detector-model, or as detector_model in the config."
            )
        self._model = Path(model)
        if not self._model.is_file():
            raise PulsewardError(f"{self._model}: no such face model.")
        try:
            self._network = cv2.dnn.readNetFromONNX(str(self._model))
            self._candidates(np.zeros((INPUT_PX, INPUT_PX, 3), np.uint8))
        except cv2.error as error:
            raise PulsewardError(
                f"{self._model}: not an ONNX model that OpenCV can run on a picture of {INPUT_PX}x{INPUT_PX}. "
                "Export it at that size, with --grid and without --end2end."
            ) from error

    def detect(self, picture: Pixels, least_score: float = MIN_SCORE) -> list[Detection]:
        scale = INPUT_PX / max(picture.shape[:2])
        height, width = (max(round(side * scale), 1) for side in picture.shape[:2])
        square = np.full((INPUT_PX, INPUT_PX, 3), PADDING_GREY, np.uint8)
        square[:height, :width] = shrink(picture, (width, height))
        rows = self._candidates(square)
        rows = rows[(rows[:, 4] * rows[:, 5] >= least_score) & np.isfinite(rows).all(axis=1)]
        scores = rows[:, 4] * rows[:, 5]
        boxes = np.hstack([rows[:, :2] - rows[:, 2:4] / 2, rows[:, 2:4]]) / scale
        faces = []
        for index in cv2.dnn.NMSBoxes(boxes.tolist(), scores.tolist(), 0, MAX_OVERLAP):
            landmarks = rows[index, BOX_COLUMNS:].reshape(-1, 3)[:, :2] / scale
            faces.append(Detection(boxes[index], float(scores[index]), landmarks if len(landmarks) else None))
        return faces

    def _candidates(self, square: Pixels) -> Floats:
        self._network.setInput(cv2.dnn.blobFromImage(square, 1 / 255, swapRB=True))
        outputs = self._network.forward(self._network.getUnconnectedOutLayersNames())
        for output in outputs:
            if output.ndim == 3 and output.shape[2] in (BOX_COLUMNS, LANDMARK_COLUMNS):
                return np.asarray(output[0], np.float32)
        shapes = ", ".join("x".join(map(str, output.shape)) for output in outputs)
        raise PulsewardError(
            f"{self._model}: its output is {shapes}, but a YOLOv7 face model's is 1xNx{BOX_COLUMNS} or "
            f"1xNx{LANDMARK_COLUMNS}. Export a model of one class with --grid and without --end2end."
        )
