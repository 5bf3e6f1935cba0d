"""Whether an encoder spends enough bits on a face. One that is short of them skips whatever keeps still."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.pulse.default.estimator.causes import FEW_BITS

BLOCK_PX = 8
MOST_SKIPPED, MOST_SKIPPED_MONO = 0.3, 0.1  # an infrared pulse is about a third as strong
DOUBLING_LEAVES = 0.6  # twice the bit rate leaves about this share of the skipped blocks, in H.264


class SkippedBlocks:
    """Counts how often each block of a compressed video is exactly what it was a frame before, whatever the codec."""

    def __init__(self) -> None:
        self._before: Pixels | None = None
        self._unchanged, self._frames = np.zeros((0, 0)), 0

    def add(self, frame: Frame) -> None:
        if frame.bits_per_pixel is None:
            return
        rows, columns = frame.height // BLOCK_PX, frame.width // BLOCK_PX
        grey = frame.grey(0, 0, columns * BLOCK_PX, rows * BLOCK_PX).copy()
        if self._before is None or self._before.shape != grey.shape:
            self._unchanged, self._frames = np.zeros((rows, columns)), 0
        else:
            same = (grey == self._before).reshape(rows, BLOCK_PX, columns, BLOCK_PX)
            self._unchanged += same.all(axis=1).all(axis=2)
            self._frames += 1
        self._before = grey

    def share(self, left: int, top: int, right: int, bottom: int) -> float:
        """Of the blocks in a window, over all frames."""
        blocks = self._unchanged[top // BLOCK_PX : bottom // BLOCK_PX, left // BLOCK_PX : right // BLOCK_PX]
        return float(blocks.sum()) / max(blocks.size * self._frames, 1)


def shortfall(bits_per_pixel: float, faces: Iterable[tuple[float, bool]]) -> float:
    """The factor by which the bit rate should rise. A face is its share of skipped blocks, and whether it is mono."""
    factors = [FEW_BITS / bits_per_pixel]
    for skipped, mono in faces:
        if skipped:
            factors.append(2 ** math.log((MOST_SKIPPED_MONO if mono else MOST_SKIPPED) / skipped, DOUBLING_LEAVES))
    return max(factors)
