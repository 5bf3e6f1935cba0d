"""The chance that a rate is within 5 bpm: a logistic model, fitted by benchmarks/train_gate.py."""

from __future__ import annotations

import math

from pulseward.pulse.default.estimator.rate_filter import Candidate, Features

WEIGHTS = Features(odds=0.64, snr=-0.13, recent=0.46, support=1.53, faint=-1.80, unusual=-6.13, young=1.31, mono=-1.29)
BIAS = -1.32
SUREST = 0.999  # no rate is certain
LEAST_SNR = 1.5  # with less in this window, a rate would be remembered rather than measured


def is_measured(candidate: Candidate) -> bool:
    return not candidate.changing and candidate.signs.snr >= math.log(LEAST_SNR)


def confidence(candidate: Candidate) -> float:
    if not is_measured(candidate):
        return 0.0
    logit = BIAS + sum(weight * sign for weight, sign in zip(WEIGHTS, candidate.signs, strict=True))
    return min(0.5 + 0.5 * math.tanh(logit / 2), SUREST)
