"""Breathing: its breaths, the chest's motion and the true rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from pulseward.errors import PulsewardError
from pulseward.simulation.timelines import Wander

VARIATION_BAND = 0.04, 0.4  # cycles for each breath


@dataclass(frozen=True)
class Breath:
    """Called with a time, it gives how far the chest has risen, in face widths."""

    per_minute: float = 15.0
    _: KW_ONLY
    depth: float = 0.012
    """From rest to a full breath, in face widths. This is about 2 mm, as in quiet sleep."""
    pauses: Sequence[tuple[float, float]] = ()
    """The breaths that would begin in these times are left out."""
    variation: float = 0.06
    """Of the rate and the depth, RMS, as a share of each."""
    inhale: float = 0.35
    """The share of a breath that breathing in takes. Breathing out takes the rest, and slows as it ends."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not (self.per_minute > 0 and 0 < self.inhale < 1 and 0 <= self.variation < 0.25):
            raise PulsewardError("A breath needs a rate above 0, `inhale` between 0 and 1, and a variation under 0.25.")

    def __call__(self, time_s: float) -> float:
        number, phase = divmod(self.breaths(time_s), 1)
        if any(self.breaths(start_s) <= number < self.breaths(end_s) for start_s, end_s in self.pauses):
            return 0.0
        if phase < self.inhale:
            volume = math.sin(math.pi / 2 * phase / self.inhale) ** 2
        else:
            volume = math.cos(math.pi / 2 * (phase - self.inhale) / (1 - self.inhale)) ** 4
        return self.depth * volume * (1 + self._wander(number + 1000))

    def breaths(self, time_s: float) -> float:
        """A running count of breaths, as if there were no pause; its fraction is the phase."""
        steady = time_s * self.per_minute / 60
        return steady + self._wander.integral(steady) if math.isfinite(steady) else steady

    def true_pm(self, time_s: float, span_s: float = 30.0) -> float | None:
        """The mean rate over the `span_s` before `time_s`. None if a pause falls in that time."""
        if any(start_s < time_s and end_s > time_s - span_s for start_s, end_s in self.pauses):
            return None
        return 60 * (self.breaths(time_s) - self.breaths(time_s - span_s)) / span_s

    @cached_property
    def _wander(self) -> Wander:
        """Its time is counted in breaths."""
        return Wander(self.variation, VARIATION_BAND, seed=self.seed)
