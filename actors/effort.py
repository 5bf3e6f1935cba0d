"""What a live camera gives up when its machine is overloaded, and how it shows that it is."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

GAP_SLACK = 1.04  # so that 29.97 frames a second can be thinned as 30 are


class Effort(IntEnum):
    """Each gives up more than the one before."""

    FULL = 0
    FEWER_SEARCHES = 1
    FPS_15 = 2
    FPS_10 = 3
    SHED = 4

    @property
    def least_fps(self) -> float:
        """That a camera's frames may be thinned to."""
        return {Effort.FPS_15: 15, Effort.FPS_10: 10}.get(self, math.inf)


class Workload(NamedTuple):
    """A camera actor's seconds so far. A thread is at work also while it waits for a core."""

    elapsed_s: float = 0.0
    decoding_s: float = 0.0
    measuring_s: float = 0.0
    cpu_s: float = 0.0
    footage_s: float = 0.0  # that it has got through, without what it dropped

    def since(self, before: Workload) -> Workload:
        return Workload(*(now - then for now, then in zip(self, before, strict=True)))


class Thinning:
    """Keeps every second or third frame, evenly, for as long as that leaves enough of them."""

    def __init__(self) -> None:
        self._last_s = self._kept_s = -math.inf

    def keeps(self, time_s: float, least_fps: float) -> bool:
        next_s, self._last_s = time_s + (time_s - self._last_s), time_s
        if next_s - self._kept_s <= GAP_SLACK / least_fps:
            return False
        self._kept_s = time_s
        return True
