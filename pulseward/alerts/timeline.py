"""The Unix time of each second of a session, across steps of the host's clock."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

STEP_S = 0.75  # a smaller difference from the host's clock is left alone
CATCH_UP = 0.875  # seconds given back in each second after a step backwards; exact in binary and in milliseconds
MAX_STEPS = 10_000  # that are remembered


class _Step(NamedTuple):
    second: int  # the last before it
    shift_s: float  # at that second
    wanted_s: float


class Timeline:
    """Times always rise. A step forwards is taken at once; after one backwards they rise slowly until they are true."""

    def __init__(self, epoch_s: float) -> None:
        self.epoch_s = epoch_s
        self._steps = deque([_Step(0, 0.0, 0.0)], MAX_STEPS)

    def follow(self, second: int, epoch_s: float) -> float:
        """From `second` on, the host's clock puts second 0 at `epoch_s`. Gives the size of the step, or 0."""
        step_s = epoch_s - self.epoch_s - self._steps[-1].wanted_s
        if abs(step_s) < STEP_S:
            return 0.0
        self._steps.append(_Step(second - 1, self.shift_s(second - 1), round(epoch_s - self.epoch_s)))
        return step_s

    def shift_s(self, second: float) -> float:
        """What the steps have added to the time of that second."""
        step = next((each for each in reversed(self._steps) if each.second < second), None)
        return max(step.wanted_s, step.shift_s - CATCH_UP * (second - step.second)) if step else self._steps[0].shift_s

    def unix_s(self, second: float) -> float:
        return self.epoch_s + second + self.shift_s(second)

    def ahead_s(self, second: int) -> float:
        """How far the newest second's time is still ahead of the host's clock."""
        return self.shift_s(second) - self._steps[-1].wanted_s
