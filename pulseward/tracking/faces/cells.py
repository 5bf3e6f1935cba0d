"""Exact averages of small boxes that move with a face, taken from the stored planes without converting them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels, halve
from pulseward.records import Floats
from pulseward.tracking.faces.placement import Placement, Points, grid

COLUMNS, ROWS = 15, 18
CELLS = grid(COLUMNS, ROWS)
SUBPIXELS = 32  # OpenCV interpolates at this many places between two pixels
LARGEST_WINDOW = 2**24 // 255  # pixels whose sum float32 still holds exactly; a larger window is halved
ONE_BOX = math.radians(12)  # a face this near to a quarter turn has one box for each cell
SAME_ROLL = math.radians(12)  # boxes that were laid out for one roll serve this far from it
_CORNERS = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j])
_SIGNS = np.array([1, -1, -1, 1])  # of an integral image's values at those corners, in a box's sum


class CellGrid:
    """A grid of cells over one face, made of upright boxes. Their sums are read off an integral image."""

    def __init__(self, frame: Frame, placement: Placement) -> None:
        self._offsets = CELLS.real + 1j * placement.aspect * CELLS.imag
        self._laid_for = placement
        self._boxes = _cell_boxes(placement)
        self._reach = max(abs(centre) + max(size.real, size.imag) / 2 for centre, size in self._boxes)
        self._steps = []
        for plane in frame.planes:
            step = plane.step
            while 4 * math.prod(_half_bounds(placement)) / step**2 > LARGEST_WINDOW:
                step *= 2
            self._steps.append(step)
        self._corners = {step: self._corner_offsets(step) for step in self._steps}

    def suits(self, placement: Placement) -> bool:
        """Whether the boxes still tile the face, which they do only near the roll that they were laid out for."""
        return placement.twist(self._laid_for) <= SAME_ROLL

    def average(self, frame: Frame, placement: Placement) -> Floats:
        """(channels, cells), in the planes' own channels. What lies outside the frame counts as zero."""
        cells: Floats = self.average_each([frame], [placement])[0]
        return cells

    def average_each(self, frames: Sequence[Frame], placements: Sequence[Placement]) -> Floats:
        """(frames, channels, cells), for a face that moves in a straight line through frames of one size."""
        first, last = placements[0], placements[-1]
        middle, reach = (first.centre + last.centre) / 2, self._reach + abs(last.centre - first.centre) / 2
        snap, (across, down) = max(self._steps), _half_bounds(last)
        left, right = _span(middle.real, across + reach, frames[0].width, snap)
        top, bottom = _span(middle.imag, down + reach, frames[0].height, snap)
        places = np.array([(place.centre - complex(left, top), place.axis) for place in placements])
        centres = (places[:, :1] + places[:, 1:] * self._offsets).astype(np.complex64)
        maps = {step: _corner_maps(centres, step, offsets) for step, (offsets, _) in self._corners.items()}
        channels = []
        for index, step in enumerate(self._steps):
            sums = []
            for frame, corners in zip(frames, maps[step], strict=True):
                pixels, stored = frame.planes[index]
                window = pixels[top // stored : bottom // stored, left // stored : right // stored]
                for _ in range((step // stored).bit_length() - 1):
                    window = halve(window)
                sums.append(cv2.remap(_integral(window), corners, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))  # type: ignore[call-overload]
            factors = self._corners[step][1]
            channels.append((factors @ np.array(sums).reshape(len(sums), len(factors), -1)).reshape(*centres.shape, -1))
        return np.concatenate(channels, axis=2).mT

    def _corner_offsets(self, step: int) -> tuple[Points, Floats]:
        """The boxes' corners about a cell's centre, and the factors that turn their sums into the cell's mean."""
        corners, area = [], 0.0
        for centre, size in self._boxes:
            x, y = (max(_snapped(side / 2 / step), 1 / SUBPIXELS) for side in (size.real, size.imag))
            middle = complex(_snapped(centre.real / step), _snapped(centre.imag / step))
            corners.append(middle + x * _CORNERS.real + 1j * y * _CORNERS.imag)
            area += 4 * x * y
        return np.concatenate(corners).astype(np.complex64)[:, None], np.tile(_SIGNS, len(corners)) / area


def _cell_boxes(placement: Placement) -> list[tuple[complex, complex]]:
    """The upright boxes that make up a cell: each one's centre about the cell's, and its width + i height.

    One upright box for each cell of a slanted grid would count some pixels twice and others not at all. Two boxes
    cover every pixel once, as in the Pythagorean tiling: one on each point of the grid, and one between four points.
    """
    across, down = placement.axis / COLUMNS, 1j * placement.axis * placement.aspect / ROWS
    cos, sin = abs(math.cos(placement.roll)), abs(math.sin(placement.roll))
    upright, sideways = complex(abs(across), abs(down)), complex(abs(down), abs(across))
    if min(cos, sin) <= math.sin(ONE_BOX):
        return [(0j, upright if cos > sin else sideways)]
    apart = (across + down) / 2  # shared out by the boxes' areas, so that the cell's centre of mass stays put
    return [(-apart * sin**2, upright * cos), (apart * cos**2, sideways * sin)]


def _half_bounds(placement: Placement) -> tuple[float, float]:
    """Half the width and height of the upright box about the grid's corners."""
    cos, sin = abs(placement.axis.real), abs(placement.axis.imag)
    return (cos + placement.aspect * sin) / 2, (sin + placement.aspect * cos) / 2


def _snapped(pixels: float) -> float:
    return round(pixels * SUBPIXELS) / SUBPIXELS


def _integral(window: Pixels) -> Pixels:
    return cv2.integral(window, sdepth=cv2.CV_32F if window.dtype == np.uint8 else cv2.CV_64F)


def _span(centre: float, reach: float, size: int, snap: int) -> tuple[int, int]:
    """The pixels about a centre, in whole multiples of `snap`, inside the frame and never none."""
    last = size // snap
    start = min(max(math.floor((centre - reach) / snap), 0), last - 1)
    return start * snap, min(max(math.ceil((centre + reach) / snap), start + 1), last) * snap


def _corner_maps(centres: Points, step: int, corners: Points) -> Floats:
    """(frames, corners, cells, 2), in the pixels of a plane with that `step`.

    Centres are rounded as OpenCV would round the corners, so that no box changes its area as it moves.
    """
    rounded = np.rint(centres.view(np.float32) * (SUBPIXELS / step)) / SUBPIXELS
    maps: Floats = (rounded.view(np.complex64)[:, None] + corners).view(np.float32)
    return maps.reshape(len(centres), len(corners), -1, 2)
