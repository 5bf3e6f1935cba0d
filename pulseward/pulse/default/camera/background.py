"""The light on everything but the faces. What it does, a face's light does too, and no heart causes that."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pulseward.frame import Frame
from pulseward.records import Floats
from pulseward.tracking.faces.placement import Placement

COLUMNS, ROWS = 10, 8
MOST_PIXELS = 80_000  # of each plane; rows are skipped in larger ones
MOST_ROWS = 128  # of a tile, so that their sum fits in twice a pixel's bits
LEVELS = 10, 248  # tiles outside these do not follow the light
HEAD_FACES = 0.7  # a head and its neck reach this far from the face's centre, in face widths and heights
OUTLIER = 3.0  # a tile that strays from the rest by this many times the usual holds something that moves


class Background:
    """Averages a grid of tiles in every frame."""

    def __init__(self, frame: Frame) -> None:
        self._tile = complex(frame.width / COLUMNS, frame.height / ROWS)
        across, down = np.meshgrid(np.arange(COLUMNS) + 0.5, np.arange(ROWS) + 0.5)
        self._centres = (across * self._tile.real + 1j * down * self._tile.imag).ravel()
        self._cuts = []
        for pixels, _ in frame.planes:
            height, width = pixels.shape[:2]
            rows = min(max(MOST_PIXELS // (ROWS * width), 1), height // ROWS, MOST_ROWS)
            self._cuts.append((height // ROWS, height // ROWS // rows, np.arange(COLUMNS + 1) * width // COLUMNS))
        self._times_s: list[float] = []
        self._sums: list[list[Floats]] = []

    def push(self, frame: Frame) -> None:
        self._times_s.append(frame.time_s)
        sums = []
        for (pixels, _), (height, skip, _) in zip(frame.planes, self._cuts, strict=True):
            bands = pixels[: ROWS * height].reshape(ROWS, height, *pixels.shape[1:])
            sums.append(np.add.reduce(bands[:, ::skip], 1, np.uint16 if pixels.itemsize == 1 else np.uint32))
        self._sums.append(sums)

    def drain(self, colour_matrix: Floats, faces: Iterable[Placement]) -> tuple[Floats, Floats]:
        """The frames' times, and how the logarithm of the light changed up to each: (frames, channels)."""
        if not self._times_s:
            return np.zeros(0), np.zeros((0, 0))
        times_s, tiles = np.array(self._times_s), self._colours(colour_matrix)
        del self._times_s[:-1], self._sums[:-1]
        usable = ((tiles > LEVELS[0]) & (tiles < LEVELS[1])).all(axis=(0, 2))
        for face in faces:
            away, (width, height) = self._centres - face.centre, face.extent
            beside = np.abs(away.real) > HEAD_FACES * width + self._tile.real / 2
            usable &= beside | (np.abs(away.imag) > HEAD_FACES * height + self._tile.imag / 2)
        changes = np.zeros((len(tiles), tiles.shape[2]))
        if usable.any() and len(tiles) > 1:
            steps = np.diff(np.log(tiles[:, usable]), axis=0)
            strays = ((steps - np.median(steps, axis=1, keepdims=True)) ** 2).mean(axis=(0, 2))
            usual = np.median(strays) + 1e-12
            weights = 1 / np.maximum(strays / usual, 1) * (strays <= OUTLIER**2 * usual)
            changes[1:] = weights @ steps / weights.sum()
        return times_s, changes

    def _colours(self, colour_matrix: Floats) -> Floats:
        """(frames, tiles, channels)"""
        planes = []
        for sums, (height, skip, columns) in zip(zip(*self._sums, strict=True), self._cuts, strict=True):
            tiles = np.add.reduceat(np.array(sums), columns[:-1], axis=2, dtype=np.uint32)
            areas = len(range(0, height, skip)) * np.diff(columns).clip(1)
            planes.append(
                (tiles.reshape(len(sums), ROWS, COLUMNS, -1) / areas[:, None]).reshape(len(sums), ROWS * COLUMNS, -1)
            )
        colours: Floats = np.concatenate(planes, axis=2) @ colour_matrix[:-1] + colour_matrix[-1]
        return colours
