"""Track-before-detect: the evidence of up to a minute, added along the likeliest path of a wandering rate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.spectra import RATES, WINDOW_S
from pulseward.records import Floats

WINDOWS_S = np.array([WINDOW_S, 20, 30, 45, 60])
STEPS_KEPT = int(WINDOWS_S[-1]) - WINDOW_S + 1
NOISE_SCORE = 1.8  # the mean score of the best path through noise alone
CONVINCING = 5.0  # the significance at which a window is long enough
LASTING, LASTING_STEPS = 2.0, 25  # the significance, and the steps, that no path through noise reaches
SAME_RATE_BPM = 8.0  # a window reaches back only while the rate was this near to the present one


class Step(NamedTuple):
    """One second of the rate filter. Arrays run over `RATES`."""

    second: int
    score: Floats
    origin: NDArray[np.intp]  # Viterbi's back-pointers: each rate's likeliest rate in the step before


class Path(NamedTuple):
    """The likeliest path, from now backwards."""

    ages_s: Floats
    rates: Floats
    scores: Floats

    @classmethod
    def traced(cls, steps: tuple[Step, ...], peak: int, bpm: float) -> Path:
        """Follow the back-pointers from the newest step's `peak`, whose exact rate is `bpm`."""
        rows = []
        for step in reversed(steps):
            age_s = steps[-1].second - step.second
            if age_s >= STEPS_KEPT or abs(RATES[peak] - bpm) > SAME_RATE_BPM:
                break
            rows.append((age_s, RATES[peak] if age_s else bpm, step.score[peak]))
            peak = step.origin[peak]
        return cls(*np.array(rows).T)

    def significance(self) -> Floats:
        """For each of `WINDOWS_S`: the mean score above noise, times the root of the number of whole windows."""
        counts = np.searchsorted(self.ages_s, WINDOWS_S - WINDOW_S, "right")
        means = np.cumsum(self.scores)[counts - 1] / counts
        significance: Floats = (means - NOISE_SCORE) * np.sqrt((counts + WINDOW_S - 1) / WINDOW_S)
        return significance

    def lasting(self) -> float:
        """From 0 to 1: how surely the whole path is more than noise. Noise can keep up a short one by chance."""
        significance = self.significance()[-1] * min(len(self.scores) / LASTING_STEPS, 1)
        return float(np.clip(significance / LASTING, 0, 1))

    def mean_rate(self) -> tuple[float, float]:
        """The rate over the shortest window that convinces, or else over the most telling one, and its length."""
        significance = self.significance()
        chosen = np.minimum(significance, CONVINCING).argmax()
        inside = self.ages_s <= WINDOWS_S[chosen] - WINDOW_S
        weights = self.scores[inside] + NOISE_SCORE
        return float(np.average(self.rates[inside], weights=weights)), float(self.ages_s[inside][-1] + WINDOW_S)
