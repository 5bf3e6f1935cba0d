"""Exact averages of small boxes that move with a face, taken from the stored planes without converting them."""

from __future__ import annotations

import math

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels, halve
from pulseward.pulse.default.camera.placement import Placement, Points, grid
from pulseward.records import Floats

COLUMNS, ROWS = 15, 18
CELLS = grid(COLUMNS, ROWS)
SUBPIXELS = 32  # OpenCV interpolates at this many places between two pixels
LARGEST_WINDOW = 2**24 // 255  # pixels whose sum float32 still holds exactly; a larger window is halved


class CellGrid:
    """A grid of upright boxes over one face. Each box's sum is read off an integral image at its four corners."""

    def __init__(self, frame: Frame, placement: Placement) -> None:
        self._offsets = CELLS.real + 1j * placement.aspect * CELLS.imag
        self._half = complex(1 / COLUMNS, placement.aspect / ROWS) * placement.width / 2
        self._steps = []
        for plane in frame.planes:
            step = plane.step
            while (placement.width / step) ** 2 * placement.aspect > LARGEST_WINDOW:
                step *= 2
            self._steps.append(step)
        self._corners = {step: self._corner_offsets(step) for step in self._steps}

    def centres(self, placement: Placement) -> Points:
        centres: Points = placement.centre + placement.axis * self._offsets
        return centres

    def average(self, frame: Frame, placement: Placement) -> Floats:
        """(channels, cells), in the planes' own channels. What lies outside the frame counts as zero."""
        axis, snap = placement.axis, max(self._steps)
        across = (abs(axis.real) + placement.aspect * abs(axis.imag)) / 2 + self._half.real
        down = (abs(axis.imag) + placement.aspect * abs(axis.real)) / 2 + self._half.imag
        left, right = _span(placement.centre.real, across, frame.width, snap)
        top, bottom = _span(placement.centre.imag, down, frame.height, snap)
        centres = self.centres(placement) - complex(left, top)
        maps = {step: _corner_map(centres / step, offsets) for step, (offsets, _) in self._corners.items()}
        channels = []
        for (pixels, stored), step in zip(frame.planes, self._steps, strict=True):
            window = pixels[top // stored : bottom // stored, left // stored : right // stored]
            for _ in range((step // stored).bit_length() - 1):
                window = halve(window)
            sums = cv2.remap(_integral(window), maps[step], None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
            channels.append((self._corners[step][1] @ sums.reshape(4, -1)).reshape(len(CELLS), -1).T)
        return np.concatenate(channels)

    def _corner_offsets(self, step: int) -> tuple[Points, Floats]:
        """The corners about a box's centre, and the factors that turn their sums into the box's mean."""
        x, y = (max(round(side / step * SUBPIXELS), 1) / SUBPIXELS for side in (self._half.real, self._half.imag))
        corners = np.array([[-x - 1j * y], [x - 1j * y], [-x + 1j * y], [x + 1j * y]], np.complex64)
        return corners, np.array([1, -1, -1, 1]) / (4 * x * y)


def _integral(window: Pixels) -> Pixels:
    return cv2.integral(window, sdepth=cv2.CV_32F if window.dtype == np.uint8 else cv2.CV_64F)


def _span(centre: float, reach: float, size: int, snap: int) -> tuple[int, int]:
    """The pixels about a centre, in whole multiples of `snap`, inside the frame and never none."""
    last = size // snap
    start = min(max(math.floor((centre - reach) / snap), 0), last - 1)
    return start * snap, min(max(math.ceil((centre + reach) / snap), start + 1), last) * snap


def _corner_map(centres: Points, corners: Points) -> Floats:
    """Centres are rounded as OpenCV would round the corners, so that no box changes its area as it moves."""
    rounded = np.rint(centres.astype(np.complex64).view(np.float32) * SUBPIXELS) / SUBPIXELS
    return (rounded.view(np.complex64) + corners).view(np.float32).reshape(4, -1, 2)
