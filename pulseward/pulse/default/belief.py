"""Carries a probability over rates from second to second."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.evidence import Evidence
from pulseward.pulse.default.spectra import HARMONIC_BAND, PULSE_BAND, RATES, TINY, WINDOW_S
from pulseward.records import Floats

DRIFT_BPM = 2.0  # how far a rate of 75 moves in a second
JUMP = 1e-3  # the chance that it goes anywhere at all
NEWS = 0.25  # the share of a window's evidence that counts: windows overlap
SATURATION = 4.0  # beyond this ratio evidence grows only slowly, so that one loud second cannot pin the belief
HARMONIC = 0.7  # the second harmonic's worth
HARMONIC_LIMIT = 2.0  # it counts up to this many times the fundamental, or half of every rate would gain by it
SUPPORT_MEMORY = 0.8
RIGHT_BPM = 5.0
RIVAL_BPM = 10.0
_PEAK_BINS = 3

_MOVES = np.exp(-np.abs(RATES[:, None] - RATES) / (DRIFT_BPM * np.sqrt(RATES / 75)))
_MOVES /= _MOVES.sum(axis=0)


class Signs(NamedTuple):
    """What speaks for and against a rate, all as logarithms."""

    odds: float  # of the belief, within `RIGHT_BPM` of the rate
    snr: float
    harmonic: float
    support: float  # the evidence of the last several windows
    lead: float  # over the strongest rival
    recent: float
    doubt: float
    usable: float  # share of a full window


@dataclass(frozen=True)
class Candidate:
    bpm: float
    signs: Signs


class Belief:
    def __init__(self) -> None:
        self._chances: Floats = np.full(len(RATES), 1 / len(RATES))
        self._support: Floats | None = None

    def update(self, evidence: Evidence) -> Candidate:
        """The likeliest rate. It is read off this window's own spectrum; the belief only says where to look."""
        first, second = evidence.snr[PULSE_BAND], evidence.snr[HARMONIC_BAND]
        score = _saturate(first) + _saturate(HARMONIC * np.minimum(second, HARMONIC_LIMIT * first)) + 1e-3
        chances = ((1 - JUMP) * (_MOVES @ self._chances) + JUMP / len(RATES)) * np.exp(NEWS * (score - score.max()))
        self._chances = chances / chances.sum()
        support = score if self._support is None else SUPPORT_MEMORY * self._support + (1 - SUPPORT_MEMORY) * score
        self._support = _MOVES @ support

        top = int(np.convolve(self._chances, np.ones(5), "same").argmax())
        near = slice(max(top - _PEAK_BINS, 0), top + _PEAK_BINS + 1)
        strength = evidence.strength[PULSE_BAND][near]
        shape = (strength / (strength.max() + TINY)) ** 2 * self._chances[near] ** 0.3 + TINY
        bpm, peak = float(shape @ RATES[near] / shape.sum()), near.start + int(shape.argmax())
        away = np.abs(RATES - bpm)
        mass = self._chances[away <= RIGHT_BPM].sum()
        signs = Signs(
            odds=np.log(mass / (1 - mass + 1e-4) + TINY),
            snr=np.log(first[peak] + 0.1),
            harmonic=np.log1p(second[peak]),
            support=np.log(self._support[peak] + 0.1),
            lead=np.log(score[peak] / score[away > RIVAL_BPM].max()),
            recent=np.log1p(evidence.recent_snr[PULSE_BAND][peak]),
            doubt=evidence.doubt[PULSE_BAND][peak],
            usable=np.log(evidence.usable_s / WINDOW_S + 1e-3),
        )
        return Candidate(bpm, signs)


def _saturate(snr: Floats) -> Floats:
    score: Floats = SATURATION * np.log1p(snr / SATURATION)
    return score
