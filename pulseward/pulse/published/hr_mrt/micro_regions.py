"""A face's micro-regions: their skin pixels, their points, and the affine motion that carries them along."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.pulse.published.camera.patches import Patch
from pulseward.records import Floats

CORNER_QUALITY = 0.01  # of the region's strongest corner
CORNER_SPACING_PX = 2
CORNER_MARGIN_PX = 3  # of picture around a region, which the corner measure reads
FEWEST_POINTS = 3
STIFFNESS = 1e-3  # square pixels; keeps the fit of points that lie on one line from dividing by zero
MAP_WIDTH = 1024  # cv2.remap takes no row of over 32,767 places


@dataclass(frozen=True, eq=False)
class Region:
    """In pixels of the block's first frame."""

    pixels: Floats  # (count, 2): its skin
    points: Floats  # (count, 2): Shi and Tomasi's corners, inside it or on its border


def skin_regions(patch: Patch, labels: Pixels, skin: Pixels, skin_share: float, points: int) -> Iterator[Region]:
    """The labelled regions that have enough skin, and enough corners to be tracked."""
    shares = np.bincount(labels.ravel(), skin.ravel()) / np.bincount(labels.ravel())
    for label in np.flatnonzero(shares >= skin_share):
        inside = (labels == label).view(np.uint8)
        x, y, w, h = cv2.boundingRect(inside)
        left, top = max(x - CORNER_MARGIN_PX, 0), max(y - CORNER_MARGIN_PX, 0)
        near = slice(top, y + h + CORNER_MARGIN_PX), slice(left, x + w + CORNER_MARGIN_PX)
        bordered = cv2.dilate(inside[near], np.ones((3, 3), np.uint8))
        corners = cv2.goodFeaturesToTrack(patch.grey[near], points, CORNER_QUALITY, CORNER_SPACING_PX, mask=bordered)
        if corners is not None and len(corners) >= FEWEST_POINTS:
            pixels = np.argwhere(inside[near] & skin[near])[:, ::-1]
            yield Region(*(patch.in_frame(np.add(local, (left, top))) for local in (pixels, corners.reshape(-1, 2))))


class Regions:
    """Any number of regions, but not none, as flat arrays: a frame costs a few calls, however many there are."""

    def __init__(self, regions: Sequence[Region], rigid: bool) -> None:
        self._rigid = rigid
        self.points: Floats = np.concatenate([region.points for region in regions])
        self._point_counts = np.array([len(region.points) for region in regions])
        self._pixel_counts = np.array([len(region.pixels) for region in regions])
        self._middles = _means(self.points, self._point_counts)
        self._arms = self.points - np.repeat(self._middles, self._point_counts, axis=0)
        self._spread = self._moments(self._arms)
        pixels = np.concatenate([region.pixels for region in regions])
        self._pixels = (pixels - np.repeat(self._middles, self._pixel_counts, axis=0)).T.astype(np.float32)
        bounds = np.array([(region.pixels.min(axis=0) - 0.5, region.pixels.max(axis=0) + 0.5) for region in regions])
        self._outline = np.stack([bounds[:, [0, 1, 1, 0], 0], bounds[:, [0, 0, 1, 1], 1]], 2) - self._middles[:, None]

    def fit(self, points: Floats) -> tuple[Floats, Floats]:
        """Equations 4.20 and 4.21: each region's matrix R, (regions, 2, 2), and where its middle now is."""
        middles = _means(points, self._point_counts)
        cross = self._moments(points - np.repeat(middles, self._point_counts, axis=0))
        if not self._rigid:
            return cross @ np.linalg.inv(self._spread), middles
        adjugate = cross[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
        return (cross + adjugate) / np.trace(self._spread, axis1=1, axis2=2)[:, None, None], middles

    def colours(self, patch: Patch, matrices: Floats, middles: Floats) -> Floats:
        """(regions, channels): the mean of each region's skin pixels, read where the fit has moved them."""
        terms = np.dstack([matrices / patch.step, patch.local(middles)]).astype(np.float32)
        by_x, by_y, shift = np.repeat(terms.T, self._pixel_counts, axis=2)
        count = self._pixels.shape[1]
        maps = np.zeros((2, -(-count // MAP_WIDTH), MAP_WIDTH), np.float32)
        maps.reshape(2, -1)[:, :count] = by_x * self._pixels[0] + by_y * self._pixels[1] + shift
        read = cv2.remap(patch.colours, maps[0], maps[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return _means(read.reshape(maps[0].size, -1)[:count], self._pixel_counts)

    def corners(self, matrices: Floats, middles: Floats) -> Floats:
        """(regions, 4, 2): the moved corners of the rectangle around each region."""
        moved: Floats = self._outline @ matrices.transpose(0, 2, 1) + middles[:, None]
        return moved

    def _moments(self, arms: Floats) -> Floats:
        moments: Floats = _means(arms[:, :, None] * self._arms[:, None, :], self._point_counts) + STIFFNESS * np.eye(2)
        return moments


def _means(rows: Pixels, counts: Pixels) -> Floats:
    """The mean of each stretch of `counts` rows."""
    sums = np.add.reduceat(rows, np.cumsum(counts) - counts, dtype=float)
    means: Floats = (sums.T / counts).T
    return means
