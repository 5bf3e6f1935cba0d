"""Where the picture has changed, on a coarse grid of tiles. A face can only have appeared there."""

from __future__ import annotations

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from pulseward.frame import Frame, shrink
from pulseward.tracking.faces.placement import Points
from pulseward.tracking.faces.view import BLACK_LEVELS, Window

TILES = 64 * 48
CHANGE = 0.08  # of a tile's brightness, as a logarithm
RESTLESS = 4.0  # a tile must also change by this many times its usual step, so that a swaying curtain is left alone
RESTLESS_S = 2.0  # the time over which the usual step is averaged
MARGIN_TILES = 3  # about a change, for the rest of the face that caused it
MOST_WINDOWS = 4  # more are joined into one

Tiles = NDArray[np.bool_]


class ChangeMap:
    def __init__(self, frame: Frame) -> None:
        side = max(math.sqrt(frame.width * frame.height / TILES), 1)
        self._size = columns, rows = max(round(frame.width / side), 1), max(round(frame.height / side), 1)
        self._tile = frame.width / columns, frame.height / rows
        across, down = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows) + 0.5)
        self.centres: Points = across * self._tile[0] + 1j * down * self._tile[1]
        self._last, self._last_s = self._brightness(frame), frame.time_s
        self._reported = self._last.copy()
        self._usual_step = np.zeros_like(self._last)
        self.motion_s = -math.inf  # when a watched tile last differed, restless or not

    def update(self, frame: Frame, watched: Tiles) -> Tiles:
        """Those of the `watched` tiles that have changed since they were last reported."""
        now = self._brightness(frame)
        difference = watched * np.abs(now - self._reported)
        if difference.max() > CHANGE:
            self.motion_s = frame.time_s
        changed: Tiles = difference > CHANGE + RESTLESS * self._usual_step
        self._reported[changed] = now[changed]
        share = min((frame.time_s - self._last_s) / RESTLESS_S, 1)
        self._usual_step += share * (np.abs(now - self._last) - self._usual_step)
        self._last, self._last_s = now, frame.time_s
        return changed

    def windows(self, tiles: Tiles) -> list[Window]:
        """A few windows of the frame that hold all of `tiles`, with a margin."""
        grown = cv2.dilate(tiles.astype(np.uint8), np.ones((2 * MARGIN_TILES + 1,) * 2, np.uint8))
        boxes = cv2.connectedComponentsWithStats(grown)[2][1:, :4].tolist()
        if len(boxes) > MOST_WINDOWS:
            boxes = [cv2.boundingRect(grown)]
        wide, high = self._tile
        return [
            (round(x * wide), round(y * high), round((x + w) * wide), round((y + h) * high)) for x, y, w, h in boxes
        ]

    def _brightness(self, frame: Frame) -> NDArray[np.float32]:
        tiles = shrink(frame.grey(0, 0, frame.width, frame.height), self._size)
        return np.log(tiles.astype(np.float32) + BLACK_LEVELS)
