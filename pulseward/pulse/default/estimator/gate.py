"""The chance that a rate is within 5 bpm: a logistic model, fitted by benchmarks/train_gate.py."""

from __future__ import annotations

import math

from pulseward.pulse.default.estimator.rate_filter import Candidate, Features

WEIGHTS = Features(
    odds=0.36,
    snr=0.39,
    recent=0.69,
    support=0.52,
    lasting=2.66,
    rival=-0.84,
    faint=-1.14,
    loud=-0.82,
    slow=-3.25,
    fast=-6.02,
    young=2.51,
    restless=1.05,
    mono=-1.02,
)
BIAS = -1.93
SUREST = 0.999  # no rate is certain
LEAST_SNR = 1.5  # with less in this window, a rate would be remembered rather than measured


def is_measured(candidate: Candidate) -> bool:
    return not candidate.changing and candidate.features.snr >= math.log(LEAST_SNR)


def confidence(candidate: Candidate) -> float:
    if not is_measured(candidate):
        return 0.0
    logit = BIAS + sum(weight * feature for weight, feature in zip(WEIGHTS, candidate.features, strict=True))
    return min(0.5 + 0.5 * math.tanh(logit / 2), SUREST)
