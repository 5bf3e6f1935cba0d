"""Which pixels are skin, by a colour histogram or by the thresholds of the thesis's table 2.1.

Colours are (height, width, channels), RGB or mono, on a scale of 0 to 255.
"""

from __future__ import annotations

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.records import Floats

BIN_LEVELS = 8, 4, 4  # the width of the histogram's bins in Y, Cr and Cb
BINS = tuple(256 // levels for levels in BIN_LEVELS)


def by_histogram(colours: Floats, skin: Floats, other: Floats) -> Pixels:
    """Section 2.2.3: a colour is skin if it is likelier among the pixels `skin` than among the pixels `other`."""
    is_skin = _histogram(skin) > _histogram(other)
    mask: Pixels = is_skin[_bins(colours)]
    return mask


def by_thresholds(colours: Floats, space: str) -> Pixels:
    """Peer's limits in `rgb`, Tsekeridou and Pitas's in `hsv`, Chai and Ngan's in `ycbcr` or Khan's in `cielab`."""
    mask: Pixels
    if space == "rgb":
        red, green, blue = np.moveaxis(colours, 2, 0)
        mask = (red > 90) & (green > 40) & (blue > 20) & (red > green + 15) & (red > blue)
    elif space == "hsv":
        hue, saturation, value = cv2.split(cv2.cvtColor(colours, cv2.COLOR_RGB2HSV))
        mask = (value >= 40) & (saturation > 0.2) & (saturation < 0.6) & ((hue < 25) | (hue > 335))
    elif space == "ycbcr":
        _, cr, cb = cv2.split(_ycrcb(colours))
        mask = (cb >= 77) & (cb <= 127) & (cr >= 133) & (cr <= 173)
    else:
        _, a, b = cv2.split(cv2.cvtColor(colours / 255, cv2.COLOR_RGB2Lab))
        mask = (a >= 2) & (a <= 14) & (b >= 0.7) & (b <= 18)
    return mask


def _ycrcb(colours: Floats) -> Pixels:
    rgb = np.broadcast_to(colours, (*colours.shape[:2], 3))
    return cv2.cvtColor(np.rint(rgb).astype(np.uint8), cv2.COLOR_RGB2YCrCb)


def _bins(colours: Floats) -> tuple[Pixels, ...]:
    return tuple(np.moveaxis(_ycrcb(colours) // np.array(BIN_LEVELS), 2, 0))


def _histogram(pixels: Floats) -> Floats:
    """The share of (pixels, channels) in each bin and the 26 around it."""
    if not len(pixels):
        return np.zeros(BINS)
    counts = np.bincount(np.ravel_multi_index(_bins(pixels[None]), BINS).ravel(), minlength=np.prod(BINS))
    smooth = np.pad(counts.reshape(BINS), 1)
    for axis in range(3):
        smooth = smooth + np.roll(smooth, 1, axis) + np.roll(smooth, -1, axis)
    return smooth[1:-1, 1:-1, 1:-1] / len(pixels)
