"""The chance that a rate is within 5 bpm: a logistic model, fitted by benchmarks/train_gate.py."""

from __future__ import annotations

import math

from pulseward.pulse.default.belief import Signs

WEIGHTS = Signs(odds=1.7, snr=-0.5, harmonic=0.0, support=1.7, lead=0.5, recent=1.1, doubt=-0.5, usable=1.0)
BIAS = -5.0


def confidence(signs: Signs) -> float:
    logit = BIAS + sum(weight * sign for weight, sign in zip(WEIGHTS, signs, strict=True))
    return 0.5 + 0.5 * math.tanh(logit / 2)
