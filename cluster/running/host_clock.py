"""Notices steps of the host's clock, and keeps the stored times true."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from pulseward.alerts.timeline import Timeline
from pulseward.records import Join

STEP_SHOWN_S = 10


class HostClock:
    """Measuring never sees a step: it runs on the session's own clock."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self._step_s, self._stepped_at = 0.0, -math.inf

    def compare(self, second: int, epoch_s: float) -> None:
        """`epoch_s` is where the host's clock now puts second 0."""
        if step_s := self.timeline.follow(second, epoch_s):
            self._step_s, self._stepped_at = step_s, second

    def shifted(self, joins: Sequence[Join]) -> tuple[Join, ...]:
        """With the times under which the readings are stored."""

        def shift(time_s: float) -> float:
            return time_s + self.timeline.shift_s(time_s)

        return tuple(
            replace(each, time_s=shift(each.time_s), since_s=each.since_s and shift(each.since_s)) for each in joins
        )

    def trouble(self, second: int) -> list[str]:
        is_ahead = self.timeline.ahead_s(second) > 0
        if not is_ahead and second - self._stepped_at >= STEP_SHOWN_S:
            return []
        step = f"The host's clock was set {'forward' if self._step_s > 0 else 'back'} by {abs(self._step_s):.0f} s."
        return [f"{step} Stored times rise slowly until it has caught up." if self._step_s < 0 or is_ahead else step]
