"""A turned and scaled part of a frame, in which a face at that roll stands upright."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels, shrink
from pulseward.records import Floats
from pulseward.tracking.faces.placement import Placement

Window = tuple[int, int, int, int]  # left, top, right, bottom
BLACK_LEVELS = 8  # added before a logarithm, so that the noise in black is not taken for contrast
GRAIN_PX, SHADING_PX = 0.7, 3.0  # `local_contrast` keeps what lies between these sizes
LEAST_CONTRAST = 0.02  # as a logarithm; what is fainter may be noise, and is not strengthened


@dataclass(frozen=True)
class View:
    centre: complex  # in the frame
    step: complex  # the way through the frame that one pixel to the right in the view takes
    size: tuple[int, int]  # width, height

    @classmethod
    def over(cls, window: Window, roll: float, scale: float) -> View:
        """The smallest view at `roll` that holds a whole window, with `scale` frame pixels to each of its own."""
        left, top, right, bottom = window
        width, height = (right - left) / scale, (bottom - top) / scale
        cos, sin = abs(math.cos(roll)), abs(math.sin(roll))
        size = max(round(width * cos + height * sin), 1), max(round(width * sin + height * cos), 1)
        return cls(complex(left + right, top + bottom) / 2, cmath.rect(scale, roll), size)

    @property
    def pixels(self) -> int:
        return self.size[0] * self.size[1]

    def place(self, box: Floats) -> Placement:
        """Where a face lies in the frame, given its x, y, width and height in the view."""
        x, y, width, height = map(float, box)
        return Placement(
            self._origin + self.step * complex(x + width / 2, y + height / 2), self.step * width, height / width
        )

    def colour(self, frame: Frame) -> Pixels:
        """The view as uint8 BGR. It is black outside the frame."""
        window, size = self._source(frame)
        if min(size) < 1:
            return np.zeros((*self.size[::-1], 3), np.uint8)
        return self._turn(frame.preview(*window, size), window, cv2.BORDER_CONSTANT)

    def grey(self, frame: Frame) -> Pixels:
        """The view's brightness as uint8. Outside the frame it repeats the edge."""
        window, size = self._source(frame)
        if min(size) < 1:
            return np.zeros(self.size[::-1], np.uint8)
        return self._turn(shrink(frame.grey(*window), size), window, cv2.BORDER_REPLICATE)

    @property
    def _origin(self) -> complex:
        return self.centre - self.step * complex(*self.size) / 2

    def _source(self, frame: Frame) -> tuple[Window, tuple[int, int]]:
        """The window of the frame that the view touches, and its size at the view's scale."""
        width, height = self.size
        corners = [self._origin + self.step * corner for corner in (0, width, 1j * height, complex(width, height))]
        across, down = [round(corner.real) for corner in corners], [round(corner.imag) for corner in corners]
        left, top = max(min(across), 0), max(min(down), 0)
        right, bottom = min(max(across), frame.width), min(max(down), frame.height)
        return (left, top, right, bottom), (
            round((right - left) / abs(self.step)),
            round((bottom - top) / abs(self.step)),
        )

    def _turn(self, picture: Pixels, window: Window, border: int) -> Pixels:
        """Turn the picture of a window, which is already at the view's scale."""
        left, top, right, bottom = window
        step = self.step
        first = self._origin + step * (0.5 + 0.5j) - complex(left, top)
        to_picture = np.array([[step.real, -step.imag, first.real], [step.imag, step.real, first.imag]])
        to_picture *= [[picture.shape[1] / (right - left)], [picture.shape[0] / (bottom - top)]]
        to_picture[:, 2] -= 0.5  # OpenCV counts from the first pixel's centre
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(picture, to_picture, self.size, flags=flags, borderMode=border)


def local_contrast(grey: Pixels) -> Pixels:
    """A picture's pattern of light and dark as float32, without its exposure, shading or strength of contrast.

    Faint features then count as much as the edge of dark hair, and colour and night pictures come out alike.
    """
    logs = np.log(grey.astype(np.float32) + BLACK_LEVELS)
    detail = cv2.GaussianBlur(logs, (0, 0), GRAIN_PX) - cv2.GaussianBlur(logs, (0, 0), SHADING_PX)
    contrast: Pixels = detail / np.sqrt(cv2.GaussianBlur(detail**2, (0, 0), SHADING_PX) + LEAST_CONTRAST**2)
    return contrast
