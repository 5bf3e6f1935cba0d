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
_RATES: list[float] = RATES.tolist()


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
    significance: Floats  # for each of `WINDOWS_S`: the mean score above noise, times the root of its whole windows

    @classmethod
    def traced(cls, steps: tuple[Step, ...], peak: int, bpm: float) -> Path:
        """Follow the back-pointers from the newest step's `peak`, whose exact rate is `bpm`."""
        rows, now = [], steps[-1].second
        for second, score, origin in reversed(steps):
            if now - second >= STEPS_KEPT or abs(_RATES[peak] - bpm) > SAME_RATE_BPM:
                break
            rows.append((now - second, _RATES[peak] if second < now else bpm, score.item(peak)))
            peak = origin.item(peak)
        ages_s, rates, scores = np.array(rows).T
        counts = ages_s.searchsorted(WINDOWS_S - WINDOW_S, "right")
        means = scores.cumsum()[counts - 1] / counts
        return cls(ages_s, rates, scores, (means - NOISE_SCORE) * np.sqrt((counts + WINDOW_S - 1) / WINDOW_S))

    def lasting(self) -> float:
        """From 0 to 1: how surely the whole path is more than noise. Noise can keep up a short one by chance."""
        significance = float(self.significance[-1]) * min(len(self.scores) / LASTING_STEPS, 1)
        return min(max(significance / LASTING, 0.0), 1.0)

    def mean_rate(self) -> tuple[float, float]:
        """The rate over the shortest window that convinces, or else over the most telling one, and its length."""
        chosen = np.minimum(self.significance, CONVINCING).argmax()
        inside = self.ages_s <= WINDOWS_S[chosen] - WINDOW_S
        weights = self.scores[inside] + NOISE_SCORE
        return float(self.rates[inside] @ weights / weights.sum()), float(self.ages_s[inside][-1] + WINDOW_S)
