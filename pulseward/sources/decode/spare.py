"""Finds the B-frames that an encoder predicts from the frames on either side, and on which no other frame depends.

They are coded most coarsely of all, and add little to the pulse in their neighbours. Yet they can be half of a
stream's frames.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

ENOUGH_FPS = 20.0  # with fewer frames than this, faint pulses lose some of their readings
LONGEST_GAP_S = 0.07  # that leaving one out may open
REORDERED = 16  # the most frames that H.264 and H.265 send ahead of their turn
RATE_SLACK = 0.98  # so that 29.97 frames a second go as 30 do


@dataclass
class Skipping:
    """Asks a source not to decode its spare frames. A live one follows changes of `least_fps`."""

    least_fps: float = ENOUGH_FPS


class SpareFrames:
    def __init__(self, fps: float) -> None:
        self._fps, self._gap_s = fps, min(2.5 / fps, LONGEST_GAP_S)
        self._kept_s: deque[float] = deque(maxlen=REORDERED)
        self._spare_s = -math.inf

    def is_spare(self, time_s: float, least_fps: float) -> bool:
        """Ask in the order of the packets. A frame can be spare if both its neighbours have been sent before it."""
        before_s = max((kept_s for kept_s in self._kept_s if kept_s < time_s), default=-math.inf)
        after_s = min((kept_s for kept_s in self._kept_s if kept_s > time_s), default=math.inf)
        leaves_enough = abs(time_s - self._spare_s) * (self._fps - least_fps) >= RATE_SLACK
        if after_s - before_s <= self._gap_s and leaves_enough:
            self._spare_s = time_s
            return True
        self._kept_s.append(time_s)
        return False
