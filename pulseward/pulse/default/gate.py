"""The chance that a rate is within 5 bpm: a logistic model, fitted by benchmarks/train_gate.py."""

from __future__ import annotations

import math

from pulseward.pulse.default.belief import Candidate, Signs

WEIGHTS = Signs(odds=0.78, snr=-0.27, recent=0.72, support=1.56, history=0.39, faint=-1.39, unusual=-4.24, usable=-2.12)
BIAS = -2.64
LEAST_SNR = 1.5  # with less in this window, a rate would be remembered rather than measured


def is_measured(candidate: Candidate) -> bool:
    return not candidate.changing and candidate.signs.snr >= math.log(LEAST_SNR)


def confidence(candidate: Candidate) -> float:
    if not is_measured(candidate):
        return 0.0
    logit = BIAS + sum(weight * sign for weight, sign in zip(WEIGHTS, candidate.signs, strict=True))
    return 0.5 + 0.5 * math.tanh(logit / 2)
