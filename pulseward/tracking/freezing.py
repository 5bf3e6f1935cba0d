"""Tells a frozen picture from a still scene. A sensor's noise never gives the same detail twice.

A relay that repeats its last picture gives the same pixels, or, if it encodes them anew, pixels that keep returning to
what they were. A live encoder also repeats a still scene, but only until its next key frame, which is new.
"""

from __future__ import annotations

import math
from collections import deque
from statistics import median

import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.motion import STEPS_HZ

TILE_PX = 8
MOST_TILES = 1000
CAPTION_SHARE = 0.15  # of the height, at the top and at the bottom, where a clock may run on
TEXTURED = 12  # grey levels within a tile; plainer ones are coded alike whatever the noise
FEWEST_TILES = 20
RAW_S, ENCODED_S = 5, 12  # the least time without a change; key frames are seldom more than 10 s apart
LONGEST_KEY_S = 30  # a picture that stood for up to this long may have waited for a key frame, and may do so again
RETURN_S = 5  # a tile has returned if it is as it was within this time, which spans the usual two key frames
STAY_S = 10  # a return counts for this long once the picture is frozen
NOISY = 0.5  # if most steps change this share of the tiles, the picture is alive, if only in a loop
FROZEN, THAWED = 0.2, 0.08  # the share of the tiles that have returned
MOVEMENT = 4  # grey levels in a tile's mean, which no encoder's rounding brings
STRAY_TILES = 2
_FACTORS = np.random.default_rng(0).integers(2**63, size=TILE_PX, dtype=np.uint64) * 2 + 1


class FreezeWatch:
    """For pictures of one size, at most one in each step. `grey` is the whole frame's brightness."""

    def __init__(self, frame: Frame, grey: Pixels) -> None:
        self.is_frozen = False
        tiles = _tiles(grey)
        self._checksums = np.zeros((RETURN_S * STEPS_HZ, len(tiles)), np.uint64)  # a ring, with a row for each step
        self._returned_s = np.full(len(tiles), -math.inf)
        self._means = tiles.view(np.uint8).mean(axis=1)
        self._changed_s = self._moved_s = self._judged_s = frame.time_s
        self._longest_wait_s: float | None = None  # between two changes; None until there has been one
        self._changed_shares: deque[float] = deque(maxlen=RETURN_S * STEPS_HZ)
        self._steps = 0

    def push(self, frame: Frame, grey: Pixels) -> None:
        tiles, now_s = _tiles(grey), frame.time_s
        checksums, ring = tiles @ _FACTORS, self._checksums
        changed = checksums != ring[(self._steps - 1) % len(ring)]
        if self._steps and changed.any():
            waited_s = now_s - self._changed_s
            is_key_interval = frame.bits_per_pixel and waited_s <= LONGEST_KEY_S
            self._longest_wait_s = max(self._longest_wait_s or 0, waited_s if is_key_interval else 0)
            self._changed_s = now_s
            if frame.bits_per_pixel:
                self._returned_s[changed & (ring == checksums).any(axis=0)] = now_s
        self._changed_shares.append(np.count_nonzero(changed) / max(len(changed), 1))
        ring[self._steps % len(ring)] = checksums
        self._steps += 1
        if now_s - self._judged_s >= 1:
            self._judged_s, self.is_frozen = now_s, self._stands(frame) or self._returns(now_s, tiles.view(np.uint8))

    def _stands(self, frame: Frame) -> bool:
        least_s = ENCODED_S if frame.bits_per_pixel else RAW_S
        usual_s = LONGEST_KEY_S if self._longest_wait_s is None else 2 * self._longest_wait_s
        return frame.time_s - self._changed_s >= max(least_s, usual_s)

    def _returns(self, now_s: float, tiles: Pixels) -> bool:
        returned = self._returned_s > now_s - (STAY_S if self.is_frozen else RETURN_S)
        if not returned.any() or median(self._changed_shares) > NOISY:
            return False
        means, self._means = self._means, tiles.mean(axis=1)
        if np.count_nonzero(np.abs(self._means - means) > MOVEMENT) > STRAY_TILES:
            self._moved_s = now_s
        if now_s - self._moved_s < RETURN_S or np.count_nonzero(returned) < THAWED * FEWEST_TILES:
            return False
        textured = np.ptp(tiles, axis=1) > TEXTURED
        least = THAWED if self.is_frozen else FROZEN
        return bool(np.count_nonzero(textured) >= FEWEST_TILES and returned[textured].mean() > least)


def _tiles(grey: Pixels) -> Pixels:
    """(tiles, rows), evenly spread, each in one block of the encoder. A row's eight pixels are one number."""
    height, width = grey.shape
    first, columns = round(CAPTION_SHARE * height / TILE_PX), width // TILE_PX
    rows = max(height // TILE_PX - 2 * first, 0)
    band = grey[first * TILE_PX : (first + rows) * TILE_PX, : columns * TILE_PX]
    words = (band if band.strides[1] == 1 else band.copy()).view(np.uint64)
    stride = max(math.ceil(math.sqrt(rows * columns / MOST_TILES)), 1)
    return words.reshape(rows, TILE_PX, columns)[::stride, :, ::stride].transpose(0, 2, 1).copy().reshape(-1, TILE_PX)
