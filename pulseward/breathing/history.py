"""The last minute of one grid's block motions, with movements that are no breaths cut out."""

from __future__ import annotations

import numpy as np

from pulseward.motion import STEPS_HZ, BlockMotion, Flags
from pulseward.records import Floats

HISTORY_S = 50  # three breaths at the slowest rate
WINDOW_S = 30
HISTORY, WINDOW = HISTORY_S * STEPS_HZ, WINDOW_S * STEPS_HZ
JOLT_SPEED = 0.035  # face widths a second, about 5 mm: slower motion is never cut out,
JOLT_RATIO = 3.5  # nor motion within this many times the block's usual fastest,
USUAL_SHARE = 0.8  # which this share of its steps stay under
SETTLE_STEPS = 3  # cut out on each side of a jolt
UNSTEADY_LIGHT = 0.5  # the exposure's changes within the history, added up as logarithms
LAGS = range(-1, 3)  # steps by which a block may follow the exposure
LARGEST_SHIFT = 0.5  # pixels in a step that count towards what the exposure explains; more is a movement


class MotionHistory:
    """Arrays have a row for each step, and the last is the newest."""

    def __init__(self, second: int, motion: BlockMotion) -> None:
        blocks = len(motion.ground)
        self.grid, self.second, self.seconds = motion.grid, second - 1, 0
        self.shifts = self._measured = np.zeros((HISTORY, blocks, 2), np.float32)
        self._light = np.zeros(HISTORY, np.float32)
        self.missing = np.ones(HISTORY, bool)
        self._changed = np.zeros((HISTORY, blocks), bool)
        self._pictures = np.zeros(WINDOW_S, int)

    def extend(self, second: int, motion: BlockMotion) -> None:
        passed = min(second - self.second, HISTORY_S)
        self.second, self.seconds = second, self.seconds + passed
        _advance(self._measured, passed * STEPS_HZ, 0, motion.shifts)
        _advance(self._changed, passed * STEPS_HZ, False, motion.changed)
        _advance(self.missing, passed * STEPS_HZ, True, np.full(STEPS_HZ, not motion.pictures))
        _advance(self._pictures, min(passed, WINDOW_S), -1, np.array([motion.pictures]))
        _advance(self._light, passed * STEPS_HZ, 0, np.zeros(STEPS_HZ) if motion.light is None else motion.light)
        self.shifts = self._without_light() if np.abs(self._light).sum() > UNSTEADY_LIGHT else self._measured

    def _without_light(self) -> Floats:
        """The shifts less what the exposure explains: an encoder follows it late, which looks like a shift."""
        level = np.cumsum(self._light)
        level -= level.mean()
        causes = np.array([np.roll(cause, lag) for cause in (self._light, self._light * level) for lag in LAGS]).T
        calm = (self._measured * ~self._changed[..., None]).clip(-LARGEST_SHIFT, LARGEST_SHIFT).reshape(HISTORY, -1)
        explained = causes @ (np.linalg.pinv(causes, rcond=1e-3) @ calm)
        return np.asarray(self._measured - explained.reshape(self._measured.shape))

    @property
    def pictures_hz(self) -> float:
        """Over the window's seconds that the camera delivered."""
        counts = self._pictures[-self.seconds :]
        return float(counts[counts >= 0].mean())

    def jolts(self, blocks: Flags, face_px: float, steps: int) -> Flags:
        """(steps, chosen blocks): where a block changed, or moved far faster than it usually does."""
        speeds = np.abs(self.shifts[-steps:].view(np.complex64)[..., 0].compress(blocks, axis=1))
        jolts: Flags = self._changed[-steps:].compress(blocks, axis=1)
        floor = JOLT_SPEED * face_px / STEPS_HZ
        if (speeds > floor).any():
            seen = np.sort(speeds[-min(self.seconds * STEPS_HZ, steps) :].T, axis=1)
            jolts |= speeds > np.maximum(JOLT_RATIO * seen[:, int(USUAL_SHARE * seen.shape[1])], floor)
        for _ in range(SETTLE_STEPS if jolts.any() else 0):
            jolts[1:] |= jolts[:-1].copy()
            jolts[:-1] |= jolts[1:].copy()
        return jolts


def _advance(rows: Floats | Flags, count: int, blank: float, newest: Floats | Flags) -> None:
    flat, passed = rows.reshape(-1), count * rows[0].size  # NumPy moves one dimension in place, and copies several
    flat[:-passed] = flat[passed:]
    rows[-count:] = blank
    rows[-len(newest) :] = newest
