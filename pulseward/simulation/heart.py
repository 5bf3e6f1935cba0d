"""A heart: its beats, its pulse wave and its true rate."""

from __future__ import annotations

import math
import random
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pulseward.simulation.timelines import Varying, Wander, value_at

VARIATION_BAND_HZ = (0.03, 0.35)  # from slow drift, through blood-pressure waves, to breathing
STEP_S = 0.25  # for integrating a rate that is a function


@dataclass(frozen=True)
class Heart:
    """Equal hearts beat together, in any scene. For another person at the same mean rate, change `seed`."""

    bpm: Varying = 72.0
    seed: int = 0
    variation: float = 0.03
    """The rate's natural wander, RMS, as a share of the first rate. 0 gives a metronome."""
    harmonic: float = 0.35
    """The second harmonic's amplitude as a share of the fundamental's."""

    def beats(self, time_s: float) -> float:
        """A running count of beats; its fraction is the phase."""
        steady = self._integral(self.bpm, time_s) if callable(self.bpm) else self.bpm * time_s
        phase, wander = self._own
        return phase + (steady + wander.integral(time_s)) / 60

    def wave(self, time_s: float) -> float:
        """The blood volume in the skin, with mean 0 and RMS 1. It rises faster than it falls."""
        angle = math.tau * self.beats(time_s)
        return (math.sin(angle) + self.harmonic * math.sin(2 * angle)) * math.sqrt(2 / (1 + self.harmonic**2))

    def true_bpm(self, time_s: float, span_s: float = 10.0) -> float:
        """The mean rate over the `span_s` before `time_s`."""
        return 60 * (self.beats(time_s) - self.beats(time_s - span_s)) / span_s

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
