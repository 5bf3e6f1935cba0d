"""Small pictures of the whole view, and the ways in which two of them are compared.

A thumbnail holds the logarithm of brightness, so that a change of exposure adds the same to every pixel. A mask is a
uint8 picture of 0 and 255, as OpenCV makes them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import cv2
import numpy as np

from pulseward.frame import Pixels, Pyramid

PIXELS = 160 * 120
SHADOWS = 16  # grey levels that are added before the logarithm, so that the noise in black is no contrast
LEVELS_PER_E = 255 / math.log(1 + 255 / SHADOWS)
CONTRAST = round(0.14 * LEVELS_PER_E)  # that of a thing before another; soft shadows have less
DETAIL_PX = 5  # `detail` keeps what is smaller than this
FAINT_DETAIL = 1.5  # RMS; noise and compression leave about this much on a plain wall


def thumbnail_size(width: int, height: int) -> tuple[int, int]:
    scale = math.sqrt(PIXELS / (width * height))
    return max(round(width * scale), 1), max(round(height * scale), 1)


def thumbnail(pyramid: Pyramid) -> Pixels:
    return cv2.LUT(pyramid.shrunk_to(thumbnail_size(*pyramid.size)), _logarithms(pyramid.black))


def level_of(grey: float) -> float:
    """What a brightness of 0 to 255 is in a thumbnail."""
    return LEVELS_PER_E * math.log(1 + grey / SHADOWS)


@cache
def _logarithms(black: int) -> Pixels:
    white = 235 if black else 255  # video that begins at 16 ends at 235
    greys = np.clip((np.arange(256) - black) * 255 / (white - black), 0, 255)
    return np.array([round(level_of(grey)) for grey in greys], np.uint8)


@cache
def square(side: int) -> Pixels:
    return np.ones((side, side), np.uint8)


def area(mask: Pixels) -> int:
    return cv2.countNonZero(mask)


def above(values: Pixels, limit: float) -> Pixels:
    """The mask of the values that are greater than the limit."""
    return (values > limit).view(np.uint8) * np.uint8(255)


def grown(mask: Pixels, by_px: int) -> Pixels:
    return cv2.dilate(mask, square(2 * by_px + 1))


def thick(mask: Pixels, least_px: int) -> Pixels:
    """The mask without its specks and threads."""
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, square(least_px))


def closed(mask: Pixels, widest_px: int) -> Pixels:
    """The mask with its holes and clefts filled."""
    return cv2.morphologyEx(mask, cv2.MORPH_CLOSE, square(widest_px))


def differences(one: Pixels, other: Pixels) -> Pixels:
    """The mask of where two thumbnails show different things."""
    return cv2.threshold(cv2.absdiff(one, other), CONTRAST, 255, cv2.THRESH_BINARY)[1]


def detail(picture: Pixels) -> Pixels:
    """Edges and texture without the light on them, as float32."""
    levels = picture.astype(np.float32)
    return cv2.subtract(levels, cv2.blur(levels, (DETAIL_PX, DETAIL_PX)))


def likeness(one: Pixels, other: Pixels, mask: Pixels) -> float:
    """The correlation of two thumbnails' detail within a mask: 1 for the same things in any light, 0 for others."""
    first, second = (detail(picture)[mask > 0] for picture in (one, other))
    plain = len(first) * FAINT_DETAIL**2 + 1e-6  # two plain surfaces are alike, whatever their noise
    return (float(first @ second) + plain) / math.sqrt(
        (float(first @ first) + plain) * (float(second @ second) + plain)
    )


def parts(mask: Pixels, least_px: int) -> Iterator[Pixels]:
    """Each connected part of a mask that has at least that many pixels."""
    number, labels, stats, _ = cv2.connectedComponentsWithStats(mask, ltype=cv2.CV_16U)
    for label in range(1, number):
        if stats[label, cv2.CC_STAT_AREA] >= least_px:
            yield above(labels == label, 0)
