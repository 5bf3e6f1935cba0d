"""A heart: its beats, its pulse wave and its true rate."""

from __future__ import annotations

import math
import random
from array import array
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pulseward.simulation.timelines import Varying, Wander, value_at

VARIATION_BAND_HZ = (0.03, 0.35)  # from slow drift, through blood-pressure waves, to breathing
STEP_S = 0.25  # for integrating a rate that is a function
SHORTEST = 0.5  # of an irregular heart's intervals, against the usual one
EARLY = 0.65  # the interval before an extra beat; a pause makes up for it
RISE = 0.15, 0.3  # the shares of a usual beat, before and after its steepest rise, that no interval stretches


@dataclass(frozen=True)
class Heart:
    """Equal hearts beat together, in any scene. For another person at the same mean rate, change `seed`."""

    bpm: Varying = 72.0
    seed: int = 0
    variation: float = 0.03
    """The rate's natural wander, RMS, as a share of the first rate. 0 gives a metronome."""
    harmonic: float = 0.35
    """The second harmonic's amplitude as a share of the fundamental's."""
    irregularity: float = 0.0
    """How far each interval strays by itself, RMS, as a share of the usual one. Atrial fibrillation has 0.15 to 0.3."""
    extra_every: int = 0
    """Every beat of this number comes early, as a lone extra beat does. 0: none."""

    def beats(self, time_s: float) -> float:
        """A running count of beats; its fraction is the phase."""
        beat, elapsed, interval = self._place(time_s)
        return beat + elapsed / interval

    def wave(self, time_s: float) -> float:
        """The blood volume in the skin, with mean 0 and RMS 1. It rises most steeply at a beat."""
        _, elapsed, interval = self._place(time_s)
        falling = min(max(elapsed - RISE[1], 0) / (interval - sum(RISE)), 1)
        angle = math.tau * (elapsed + (1 - interval) * falling)
        return (math.sin(angle) + self.harmonic * math.sin(2 * angle)) * math.sqrt(2 / (1 + self.harmonic**2))

    def beat_times(self, start_s: float, end_s: float) -> list[float]:
        """The true times of the beats between two times."""
        times_s = np.arange(start_s, end_s, 0.01)
        counts = [self.beats(time_s) for time_s in times_s.tolist()]
        return [float(time_s) for time_s in np.interp(np.arange(math.ceil(counts[0]), counts[-1]), counts, times_s)]

    def true_bpm(self, time_s: float, span_s: float = 10.0) -> float:
        """The mean rate over the `span_s` before `time_s`."""
        return 60 * (self.beats(time_s) - self.beats(time_s - span_s)) / span_s

    def _place(self, time_s: float) -> tuple[int, float, float]:
        """The last beat's number, the time since it, and its whole interval; both in usual intervals."""
        steady = self._integral(self.bpm, time_s) if callable(self.bpm) else self.bpm * time_s
        phase, wander = self._own
        count, starts = phase + (steady + wander.integral(time_s)) / 60, self._starts
        if count < 0 or not (self.irregularity or self.extra_every):
            return math.floor(count), count % 1, 1
        while starts[-1] <= count:
            starts.append(starts[-1] + self._interval(len(starts)))
        beat = bisect_right(starts, count) - 1
        return beat, count - starts[beat], starts[beat + 1] - starts[beat]

    def _interval(self, beat: int) -> float:
        """The one that ends in this beat."""
        if self.extra_every and beat > 1 and beat % self.extra_every < 2:
            return 2 - EARLY if beat % self.extra_every else EARLY
        dice = random.Random(f"{self.seed} beat {beat}")
        return max(dice.lognormvariate(-(self.irregularity**2) / 2, self.irregularity), SHORTEST)

    @cached_property
    def _starts(self) -> array[float]:
        """Of each beat so far, in usual intervals."""
        return array("d", [0.0])

    @cached_property
    def _own(self) -> tuple[float, Wander]:
        """The starting phase and the wander that set this heart apart from others."""
        first_bpm = value_at(self.bpm, 0.0)
        dice = random.Random(f"{self.seed} {first_bpm}")
        return dice.random(), Wander(self.variation * first_bpm, VARIATION_BAND_HZ, seed=dice.getrandbits(32))

    @cached_property
    def _totals(self) -> array[float]:
        """The rate's integral up to each step so far."""
        return array("d", [0.0])

    def _integral(self, rate: Callable[[float], float], time_s: float) -> float:
        if time_s <= 0:
            return rate(0.0) * time_s
        steps, totals = int(time_s / STEP_S), self._totals
        while len(totals) <= steps:
            totals.append(totals[-1] + STEP_S * rate((len(totals) - 0.5) * STEP_S))
        return totals[steps] + (time_s - steps * STEP_S) * rate((time_s + steps * STEP_S) / 2)
