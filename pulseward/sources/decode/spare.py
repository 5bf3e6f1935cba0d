"""Finds the B-frames that an encoder predicts from the frames on either side, and on which no other frame depends.

They are coded most coarsely of all, and add next to nothing to the pulse in their neighbours. Yet they can be half of
a stream's frames.
"""

from __future__ import annotations

import math
from collections import deque

LONGEST_GAP_S = 0.07  # that leaving one out may open: 15 frames a second remain, or more
REORDERED = 16  # the most frames that H.264 and H.265 send ahead of their turn


class SpareFrames:
    def __init__(self, fps: float) -> None:
        self._gap_s = min(2.5 / fps, LONGEST_GAP_S)
        self._kept_s: deque[float] = deque(maxlen=REORDERED)

    def is_spare(self, time_s: float) -> bool:
        """Ask in the order of the packets. A frame is spare if both its neighbours have been sent before it."""
        before_s = max((kept_s for kept_s in self._kept_s if kept_s < time_s), default=-math.inf)
        after_s = min((kept_s for kept_s in self._kept_s if kept_s > time_s), default=math.inf)
        if after_s - before_s <= self._gap_s:
            return True
        self._kept_s.append(time_s)
        return False
