"""Painting with soft shapes, in units of the painted thing's width, with y pointing down."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING

import cv2
import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from pulseward.records import Floats


class Canvas:
    """`rgba` holds RGB on a scale of 0 to 255, multiplied by the opacity, and the opacity from 0 to 1."""

    def __init__(self, unit_px: float, left: float, top: float, right: float, bottom: float) -> None:
        self.unit_px = unit_px = float(unit_px)  # a NumPy scalar would turn every layer into float64
        self.origin = math.ceil(-left * unit_px), math.ceil(-top * unit_px)
        self.x: Floats = np.arange(-self.origin[0], right * unit_px, dtype=np.float32)[None] / unit_px
        self.y: Floats = np.arange(-self.origin[1], bottom * unit_px, dtype=np.float32)[:, None] / unit_px
        self.rgba: Floats = np.zeros((self.y.size, self.x.size, 4), np.float32)

    def blank(self) -> Canvas:
        """An empty canvas that lies exactly over this one."""
        layer = copy.copy(self)
        layer.rgba = np.zeros_like(self.rgba)
        return layer

    def within(self, depth: Floats, soft: float = 0.0) -> Floats:
        """A mask that is 1 where `depth` is positive, with an edge `soft` wide, or one pixel at the least."""
        return np.asarray(np.clip(0.5 + depth / max(soft, 1 / self.unit_px), 0, 1))

    def oval(self, x: Floats | float, y: Floats | float, rx: Floats | float, ry: float, soft: float = 0.0) -> Floats:
        """An ellipse's mask. Arrays for its centre or radius bend it."""
        across, down = (self.x - x) / rx, (self.y - y) / ry
        radius = np.hypot(across, down) + 1e-6
        slope = np.hypot(across / rx, down / ry) / radius + 1e-6
        return self.within((1 - radius) / slope, soft)

    def rectangle(self, left: float, top: float, right: float, bottom: float, soft: float = 0.0) -> Floats:
        across = np.minimum(self.x - left, right - self.x)
        return self.within(np.minimum(across, np.minimum(self.y - top, bottom - self.y)), soft)

    def spot(self, x: Floats | float, y: Floats | float, rx: float, ry: float) -> Floats:
        """A Gaussian with a peak of 1."""
        bump: Floats = np.exp(-(((self.x - x) / rx) ** 2) - ((self.y - y) / ry) ** 2)
        return bump

    def grain(self, dice: np.random.Generator, across: float, down: float | None = None) -> Floats:
        """Random texture of RMS 1, with features of about that size."""
        height, width = self.rgba.shape[:2]
        cells = round(height / self.unit_px / (down or across)) + 2, round(width / self.unit_px / across) + 2
        coarse = dice.standard_normal(cells, np.float32)
        how = cv2.INTER_AREA if cells[1] > width else cv2.INTER_CUBIC
        return np.asarray(cv2.resize(coarse, (width, height), interpolation=how), np.float32)

    def paint(self, mask: Floats, colour: ArrayLike, shade: Floats | None = None) -> None:
        layer = np.append(colour, 1).astype(np.float32)
        if shade is not None:
            layer = layer * np.dstack([shade, shade, shade, np.ones_like(shade)])
        self.rgba += mask[..., None] * (layer - self.rgba)
