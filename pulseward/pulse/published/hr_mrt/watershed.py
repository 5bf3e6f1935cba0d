"""Cuts a picture into small regions of even colour (thesis section 4.2)."""

from __future__ import annotations

import itertools

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.records import Floats


def relief(colours: Floats, bilateral_px: int, sigma_space: float, sigma_colour: float, gradient_px: int) -> Floats:
    """The smoothed square of the gradient of the brightness, after a bilateral filter: equations 4.3 to 4.6."""
    smooth = cv2.bilateralFilter(colours / 255, bilateral_px, sigma_colour, sigma_space)
    luma = smooth if smooth.ndim == 2 else cv2.cvtColor(smooth, cv2.COLOR_RGB2GRAY)
    squared = cv2.Sobel(luma, cv2.CV_32F, 1, 0) ** 2 + cv2.Sobel(luma, cv2.CV_32F, 0, 1) ** 2
    return np.asarray(cv2.blur(squared, (gradient_px, gradient_px)), np.float32)


def basins(altitude: Floats) -> Pixels:
    """Labels from 0: the pixels from which a drop of water runs into the same puddle share one.

    OpenCV's own watershed floods by differences of colour and not by altitude, so it does not serve here.
    """
    height, width = altitude.shape
    walled = np.pad(altitude, 1, constant_values=np.inf)
    moves = sorted(itertools.product((-1, 0, 1), repeat=2), key=any)  # staying comes first, and so wins a tie
    lowest = np.argmin([walled[1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width] for dy, dx in moves], axis=0)
    _, puddles = cv2.connectedComponents((lowest == 0).astype(np.uint8))
    runs_to = np.arange(height * width) + (np.array(moves) @ (width, 1))[lowest.ravel()]
    while not np.array_equal(further := runs_to[runs_to], runs_to):
        runs_to = further
    labels: Pixels = puddles.ravel()[runs_to].reshape(height, width) - 1
    return labels
