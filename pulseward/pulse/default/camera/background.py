"""The light on everything but the faces. What it does, a face's light does too, and no heart causes that."""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np

from pulseward.frame import Frame
from pulseward.pulse.default.camera.placement import Placement
from pulseward.records import Floats

COLUMNS, ROWS = 10, 8
MOST_PIXELS = 80_000  # of each plane; rows are skipped in larger ones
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
            skip = max(pixels.shape[0] * pixels.shape[1] // MOST_PIXELS, 1)
            rows = np.linspace(0, len(pixels[::skip]), ROWS + 1).astype(int)
            columns = np.linspace(0, pixels.shape[1], COLUMNS + 1).astype(int)
            self._cuts.append((skip, np.ix_(rows, columns), np.outer(np.diff(rows), np.diff(columns)).clip(1)))
        self._times_s: list[float] = []
        self._corners: list[list[Floats]] = []

    def push(self, frame: Frame) -> None:
        self._times_s.append(frame.time_s)
        self._corners.append(
            [
                cv2.integral(pixels[::skip], sdepth=cv2.CV_32S if pixels.dtype == np.uint8 else cv2.CV_64F)[corners]
                for (pixels, _), (skip, corners, _) in zip(frame.planes, self._cuts, strict=True)
            ]
        )

    def drain(self, colour_matrix: Floats, faces: Iterable[Placement]) -> tuple[Floats, Floats]:
        """The frames' times, and how the logarithm of the light changed up to each: (frames, channels)."""
        if not self._times_s:
            return np.zeros(0), np.zeros((0, 0))
        times_s, tiles = np.array(self._times_s), self._colours(colour_matrix)
        del self._times_s[:-1], self._corners[:-1]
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
        for corners, (_, _, areas) in zip(zip(*self._corners, strict=True), self._cuts, strict=True):
            sums = np.diff(np.diff(np.array(corners), axis=1), axis=2)
            planes.append(sums.reshape(len(sums), ROWS * COLUMNS, -1) / areas.reshape(-1, 1))
        colours: Floats = np.concatenate(planes, axis=2) @ colour_matrix[:-1] + colour_matrix[-1]
        return colours
