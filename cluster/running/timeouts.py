"""How long a run waits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from pulseward.sources.spec import SourceSpec

ARRIVAL_S = 1.5  # for a live camera's second to arrive, beyond the lag that the camera is allowed
HUNG_AFTER_S = 5.0  # of silence, beyond that timeout
MOST_LAG = 2.5  # in timeouts of the slowest camera; a run that lags the clock by more skips seconds to catch up
REPLAY_HUNG_S = 300.0


def batch_timeout_s(spec: SourceSpec) -> float:
    """How long after a second's end its batch is waited for. A negative offset makes a camera that much late."""
    return ARRIVAL_S + spec.max_lag_s + (0.0 if spec.kind == "file" else max(-spec.offset_s, 0.0))


@dataclass(frozen=True)
class Timeouts:
    """The defaults are a replay's, which waits for everything."""

    answer_s: float = math.inf  # then the second goes on without that actor
    hung_s: float = REPLAY_HUNG_S  # then the actor is replaced

    @classmethod
    def of_live(cls, specs: Iterable[SourceSpec]) -> Self:
        longest_s = max(map(batch_timeout_s, specs))
        return cls(longest_s, longest_s + HUNG_AFTER_S)

    @property
    def live(self) -> bool:
        return math.isfinite(self.answer_s)

    @property
    def fetch_s(self) -> float:
        """Then a subject actor goes on without a camera, in time to answer for its other subjects."""
        return min(self.answer_s, self.hung_s) / 2

    @property
    def behind_s(self) -> float:
        return MOST_LAG * self.answer_s
