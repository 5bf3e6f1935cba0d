"""Quantities that change with time. Any function of seconds will do; these can also be pickled."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

Varying: TypeAlias = float | Callable[[float], float]
Spans: TypeAlias = Sequence[tuple[float, float]]

WANDER_TONES = 8


def value_at(quantity: Varying, time_s: float) -> float:
    return float(quantity(time_s) if callable(quantity) else quantity)


@dataclass(frozen=True)
class Steps:
    """Jumps to each value at its time: `Steps({0: 80, 20: 120})`."""

    values: Mapping[float, float]

    def __call__(self, time_s: float) -> float:
        return self.values[max((start_s for start_s in self.values if start_s <= time_s), default=min(self.values))]


@dataclass(frozen=True)
class Ramp:
    """Straight lines between the values, level before the first and after the last, repeated every `period_s`."""

    values: Mapping[float, float]
    period_s: float = math.inf

    def __call__(self, time_s: float) -> float:
        times_s, values = zip(*sorted(self.values.items()), strict=True)
        return float(np.interp(math.fmod(time_s, self.period_s), times_s, values))


@dataclass(frozen=True)
class Wave:
    """A sine around `mean`."""

    amplitude: float
    hz: float
    mean: float = 0.0

    def __call__(self, time_s: float) -> float:
        return self.mean + self.amplitude * math.sin(math.tau * self.hz * time_s)


@dataclass(frozen=True)
class Wander:
    """Smooth, endless random change around `mean`: a sum of sines spread over `band_hz`."""

    rms: float
    band_hz: tuple[float, float] = (0.05, 0.4)
    mean: float = 0.0
    seed: int = 0

    @cached_property
    def _tones(self) -> list[tuple[float, float]]:
        """Each sine's radians a second and phase."""
        dice, (low, high) = random.Random(int(self.seed)), self.band_hz
        places = [(tone + dice.random()) / WANDER_TONES for tone in range(WANDER_TONES)]
        return [(math.tau * low * (high / low) ** place, dice.uniform(0, math.tau)) for place in places]

    @property
    def _amplitude(self) -> float:
        return self.rms * math.sqrt(2 / WANDER_TONES)

    def __call__(self, time_s: float) -> float:
        return self.mean + self._amplitude * sum(math.sin(speed * time_s + phase) for speed, phase in self._tones)

    def integral(self, time_s: float) -> float:
        """An antiderivative."""
        swing = sum(math.cos(speed * time_s + phase) / speed for speed, phase in self._tones)
        return self.mean * time_s - self._amplitude * swing
