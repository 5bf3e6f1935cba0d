"""A frame's window around a face, and Lucas-Kanade flow between two such windows."""

from __future__ import annotations

import math
from functools import cached_property

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.pulse.published.camera.areas import Rect
from pulseward.records import Floats

LARGEST_FACE_PX = 256  # a wider face is scaled down, so that the cost of a face is bounded
FLOW_WINDOW_PX = 15, 15
FLOW_LEVELS = 2
FLOW_STOP = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.01


def levels(pixels: Pixels) -> Floats:
    """A copy of pixels of any depth as (height, width, channels), on a scale of 0 to 255."""
    return np.atleast_3d(np.multiply(pixels, 255 / np.iinfo(pixels.dtype).max, dtype=np.float32))


def step_for(face: Rect) -> int:
    """How many of the frame's pixels, each way, become one pixel of a patch of this face."""
    return max(math.ceil(face.w / LARGEST_FACE_PX), 1)


class Patch:
    """A copy of a window, moved to lie inside the frame: patches of rectangles of one size have one shape.

    Points are (count, 2) float32, in pixels of the frame unless they are called local.
    """

    def __init__(self, frame: Frame, area: Rect, step: int) -> None:
        width = max(int(min(area.w, frame.width)) // step, 1)
        height = max(int(min(area.h, frame.height)) // step, 1)
        left = max(min(round(area.x), frame.width - width * step), 0) // step * step
        top = max(min(round(area.y), frame.height - height * step), 0) // step * step
        colours = levels(frame.crop(left, top, left + width * step, top + height * step))
        if step > 1:
            colours = np.atleast_3d(cv2.resize(colours, (width, height), interpolation=cv2.INTER_AREA))
        self.time_s = frame.time_s
        self.colours = colours
        self.step = step
        self._first_pixel = np.array([left + step / 2, top + step / 2], np.float32)

    @cached_property
    def grey(self) -> Pixels:
        mono = self.colours.shape[2] == 1
        return cv2.convertScaleAbs(self.colours if mono else cv2.cvtColor(self.colours, cv2.COLOR_RGB2GRAY))

    def local(self, points: Floats) -> Floats:
        return ((points - self._first_pixel) / self.step).astype(np.float32, copy=False)

    def in_frame(self, local: Pixels) -> Floats:
        return (local * self.step + self._first_pixel).astype(np.float32, copy=False)

    def mask(self, area: Rect) -> Pixels:
        """1 inside `area` and 0 elsewhere."""
        x, y = self.local(np.array([area.x, area.y])) + 0.5
        height, width = self.colours.shape[:2]
        mask = np.zeros((height, width), np.uint8)
        left, top, right, bottom = Rect(x, y, area.w / self.step, area.h / self.step).window(width, height)
        mask[top:bottom, left:right] = 1
        return mask

    def flow(self, points: Floats, later: Patch, guesses: Floats) -> tuple[Floats, Pixels]:
        """Where this patch's `points` are in `later`, and for each whether it was found. A lost one keeps its guess."""
        found, held, _ = cv2.calcOpticalFlowPyrLK(
            self.grey,
            later.grey,
            self.local(points),
            later.local(guesses),
            winSize=FLOW_WINDOW_PX,
            maxLevel=FLOW_LEVELS,
            criteria=FLOW_STOP,
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW | cv2.OPTFLOW_LK_GET_MIN_EIGENVALS,
        )
        return np.where(held, later.in_frame(found), guesses), held.ravel().astype(bool)
