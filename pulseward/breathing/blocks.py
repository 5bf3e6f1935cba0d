"""The shift of each block of a grid, by one Lucas-Kanade step against a slowly renewed reference picture.

While the reference stands, a block's place is a fixed linear function of its pixels. So the shifts between pictures
add up to that place exactly, and their noise does not pile up into drift.
"""

from __future__ import annotations

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.motion import STEPS_HZ, BlockGrid, Flags
from pulseward.records import Floats

BLOCK_PX = 8  # a block's side in the shrunken picture on which it is measured
RENEW_S = 15  # the reference's age, at the most
RENEW_CHANGED = 0.03  # or sooner, when this share of the blocks has changed
FLAT_SLOPE = 0.3  # grey levels a pixel; where the texture is fainter, shifts are damped towards 0
CHANGED_SHARE = 0.3  # a block has changed if its difference has this share of its own variance,
CHANGED_NOISE, CHANGED_FLOOR = 4.0, 3.0  # beyond this many times the noise's, and this in grey levels squared
DARK_LEVEL = 20  # of 255, in the brightest blocks; video's black is 16
LONGEST_GAP = 2 * STEPS_HZ  # steps without a picture, after which the next is not compared with the last


class BlockMeter:
    """Collects one grid's pictures, and measures a second's worth at a time."""

    def __init__(self, grid: BlockGrid) -> None:
        self.grid = grid
        self.level = (grid.side // BLOCK_PX).bit_length() - 1  # how often the picture is halved
        top, left = grid.top >> self.level, grid.left >> self.level
        self._window = np.s_[top : top + grid.rows * BLOCK_PX, left : left + grid.columns * BLOCK_PX]
        self._steps: list[int] = []
        self._pictures: list[Pixels] = []  # the first is the last of the second before
        self._reference: _Reference | None = None
        self._renew_at = 0

    def push(self, step: int, shrunken: Pixels) -> None:
        """Take the whole picture at this meter's `level`. Steps are counted from time 0."""
        if self._steps and step - self._steps[-1] > LONGEST_GAP:
            self._steps, self._pictures, self._reference = [], [], None
        self._steps.append(step)
        self._pictures.append(shrunken[self._window].copy())

    def skip(self) -> None:
        """Drop a second that nobody asks for."""
        self._steps, self._pictures = self._steps[-1:], self._pictures[-1:]

    def drain(self, second: int) -> tuple[Floats, Flags, int, bool]:
        """The `shifts`, `changed`, `pictures` and `is_dark` of a `BlockMotion`."""
        blocks = self.grid.rows * self.grid.columns
        shifts, changed = np.zeros((STEPS_HZ, blocks, 2), np.float16), np.zeros((STEPS_HZ, blocks), bool)
        slots = [step - 1 - (second - 1) * STEPS_HZ for step in self._steps[1:]]
        if not slots:
            return shifts, changed, 0, False
        pictures = np.array(self._pictures, np.float32)
        self.skip()
        if self._reference is None or second >= self._renew_at:
            self._reference, self._renew_at = _Reference(pictures.mean(axis=0)), second + RENEW_S
        moved, differs = self._reference.compare(_split(pictures[1:] - pictures[:-1]))
        shifts[slots], changed[slots] = moved * 2**self.level, differs
        if np.count_nonzero(differs.any(axis=0)) > RENEW_CHANGED * blocks:
            self._renew_at = second + 1
        is_dark = cv2.resize(pictures[-1], (4, 4), interpolation=cv2.INTER_AREA).max() < DARK_LEVEL
        return shifts, changed, len(slots), bool(is_dark)


class _Reference:
    """For each block, the weights that turn a change of its pixels into a shift. A change of light gives none."""

    def __init__(self, picture: Floats) -> None:
        slopes = [cv2.Sobel(picture, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (1, 0)]
        parts = _split(np.array([picture, *slopes]))
        parts -= parts.mean(axis=2, keepdims=True)
        pattern, slope = parts[:, :1], parts[:, 1:]
        energy = pattern @ pattern.mT + 1e-3
        slope = slope - (slope @ pattern.mT / energy) * pattern
        tensor = slope @ slope.mT + np.float32((BLOCK_PX * FLAT_SLOPE) ** 2) * np.eye(2, dtype=np.float32)
        adjugate = tensor[:, ::-1, ::-1] * np.array([[1, -1], [-1, 1]], np.float32)
        determinant = tensor[:, :1, :1] * tensor[:, 1:, 1:] - tensor[:, :1, 1:] ** 2
        mean = np.full_like(pattern, 1 / BLOCK_PX**2)
        self._weights = np.concatenate([-adjugate / determinant @ slope, mean], axis=1).mT.copy()
        self._variance = energy[:, 0] / BLOCK_PX**2

    def compare(self, differences: Floats) -> tuple[Floats, Flags]:
        """From (blocks, steps, pixels): the shifts (steps, blocks, 2), and which blocks changed (steps, blocks)."""
        measured = differences @ self._weights
        variance = np.einsum("bsp,bsp->bs", differences, differences) / BLOCK_PX**2 - measured[..., 2] ** 2
        quietest = np.sort(variance.min(axis=1))
        noise = quietest[len(quietest) // 2]
        changed = variance > CHANGED_SHARE * self._variance + (CHANGED_NOISE * noise + CHANGED_FLOOR)
        return measured[..., :2].transpose(1, 0, 2), changed.T


def _split(pictures: Floats) -> Floats:
    """(pictures, height, width) to (blocks, pictures, pixels)."""
    count, height, width = pictures.shape
    blocks = pictures.reshape(count, height // BLOCK_PX, BLOCK_PX, width // BLOCK_PX, BLOCK_PX)
    return blocks.transpose(1, 3, 0, 2, 4).reshape(-1, count, BLOCK_PX**2)
