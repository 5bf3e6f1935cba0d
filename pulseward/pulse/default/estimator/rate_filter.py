"""Carries a probability over rates from second to second."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.evidence import Evidence
from pulseward.pulse.default.estimator.spectra import HARMONIC_BAND, PULSE_BAND, RATES, TINY, WINDOW_S
from pulseward.records import Floats

DRIFT_BPM = 1.2  # how far a rate of 75 moves in a second
JUMP = 1e-3  # the chance that it goes anywhere at all
MEMORY = 0.95  # the belief is flattened by this power each second
NEWS = 0.25  # the share of a window's evidence that counts: windows overlap
SATURATION = 4.0  # beyond this ratio evidence grows only slowly, so that one loud second cannot pin the belief
HARMONIC = 0.7  # the second harmonic's worth
HARMONIC_LIMIT = 2.0  # it counts up to this many times the fundamental, or half of every rate would gain by it
FUNDAMENTAL_SNR = 10.0  # a peak with one this strong at half its rate is as likely a harmonic as a pulse
LEAST_STANDING = 0.25  # the share of its evidence that such a peak keeps
SUPPORT_MEMORY = 0.8
USUAL_BPM = 55, 110
USUAL_AMPLITUDE = 6e-4
CHANGE_SNR = 8.0  # a rival this strong in the last seconds,
CHANGE_RATIO = 1.5  # and this many times the rate's own strength there, means that the rate is changing
FADED = 0.06  # so does a clear peak of which the last seconds hold less than this share
SETTLED = 0.2  # the share from which a changing rate counts as steady again
RIGHT_BPM = 5.0
RIVAL_BPM = 10.0
_PEAK_BINS = 3

_UNUSUAL = np.abs(np.log(RATES / np.clip(RATES, *USUAL_BPM)))
_HALVES = np.arange(PULSE_BAND.start, PULSE_BAND.stop) // 2
_MOVES = np.exp(-np.abs(RATES[:, None] - RATES) / (DRIFT_BPM * np.sqrt(RATES / 75)))
_MOVES /= _MOVES.sum(axis=0)


class Features(NamedTuple):
    """What speaks for and against a rate, as logarithms."""

    odds: float  # of the belief, within `RIGHT_BPM` of the rate
    snr: float
    recent: float  # the same in the last seconds alone
    support: float  # the evidence of the last several windows
    faint: float  # how much weaker the peak is than a usual pulse
    unusual: float  # how far the rate is from a usual one: noise peaks anywhere, hearts mostly do not
    young: float  # how much shorter the window is than a full one
    mono: float  # 1 where there is no colour to tell a pulse from motion, else 0


@dataclass(frozen=True)
class Candidate:
    bpm: float
    signs: Features
    changing: bool


class RateFilter:
    def __init__(self) -> None:
        self._chances: Floats = np.full(len(RATES), 1 / len(RATES))
        self._support: Floats | None = None
        self._changing = False

    def update(self, evidence: Evidence) -> Candidate:
        """The likeliest rate. It is read off this window's own spectrum; the belief only says where to look."""
        score = _score(evidence.snr)
        before = self._chances**MEMORY
        expected = (1 - JUMP) * (_MOVES @ before) / before.sum() + JUMP / len(RATES)
        chances = expected * np.exp(NEWS * (score - score.max()))
        self._chances = chances / chances.sum()
        support = score if self._support is None else SUPPORT_MEMORY * self._support + (1 - SUPPORT_MEMORY) * score
        self._support = _MOVES @ support

        bpm, peak = self._peak(evidence.strength[PULSE_BAND])
        away, recent = np.abs(RATES - bpm), evidence.recent_snr[PULSE_BAND]
        snr = evidence.snr[PULSE_BAND][peak] + 0.1
        mass = self._chances[away <= RIGHT_BPM].sum()
        signs = Features(
            odds=np.log(mass / (1 - mass + 1e-4) + TINY),
            snr=np.log(snr),
            recent=np.log1p(recent[peak]),
            support=np.log(self._support[peak] + 0.1),
            faint=max(-np.log(evidence.amplitude[PULSE_BAND][peak] / USUAL_AMPLITUDE + 1e-3), 0),
            unusual=_UNUSUAL[peak],
            young=np.log(WINDOW_S / evidence.length_s),
            mono=evidence.mono,
        )
        rival = recent[(away > 1.5 * RIVAL_BPM) & (np.abs(RATES - 2 * bpm) > 2 * RIVAL_BPM)].max()
        outdone = rival > max(CHANGE_SNR, CHANGE_RATIO * recent[peak])
        faded = recent[peak] < SETTLED * snr if self._changing else snr > CHANGE_SNR and recent[peak] < FADED * snr
        self._changing = bool(outdone or faded)
        return Candidate(bpm, signs, self._changing)

    def _peak(self, strength: Floats) -> tuple[float, int]:
        """The rate at the centre of the believed peak, between the bins, and that peak's bin."""
        top = int(np.convolve(self._chances, np.ones(2 * _PEAK_BINS - 1), "same").argmax())
        near = slice(max(top - _PEAK_BINS, 0), top + _PEAK_BINS + 1)
        shape = (strength[near] / (strength[near].max() + TINY)) ** 2 * self._chances[near] ** NEWS + TINY
        return float(shape @ RATES[near] / shape.sum()), near.start + int(shape.argmax())


def _score(snr: Floats) -> Floats:
    """The evidence for each rate, from its own peak, its second harmonic, and any peak at half of it."""
    first, second, half = snr[PULSE_BAND], snr[HARMONIC_BAND], snr[_HALVES] * (2 * RATES[1] <= RATES)
    harmonic = HARMONIC * np.minimum(second, HARMONIC_LIMIT * first)
    standing = np.maximum(1 / (1 + (half / FUNDAMENTAL_SNR) ** 4), LEAST_STANDING)
    score: Floats = standing * SATURATION * (np.log1p(first / SATURATION) + np.log1p(harmonic / SATURATION))
    return score
