"""A hidden Markov model of the rate: the forward algorithm carries a probability over rates from second to second."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.evidence import Evidence
from pulseward.pulse.default.estimator.rate_track import STEPS_KEPT, Path, Step
from pulseward.pulse.default.estimator.spectra import HARMONIC_BAND, PULSE_BAND, RATES, TINY, WINDOW_S
from pulseward.records import Floats

DRIFT_BPM = 1.2  # how far a rate of 75 moves in a second
JUMP = 1e-3  # the chance that it goes anywhere at all
MEMORY = 0.98  # the probabilities are flattened by this power each second
NEWS = 0.25  # the share of a window's evidence that counts: windows overlap
SATURATION = 4.0  # beyond this ratio a score grows only slowly, so that one loud second cannot decide the rate
HARMONIC = 0.7  # the second harmonic's worth, up to the fundamental's own; else half of every rate would gain by it
FUNDAMENTAL_SNR = 10.0  # a peak with one this strong at half its rate is as likely a harmonic as a pulse
LEAST_STANDING = 0.25  # the share of its score that such a peak keeps
SUPPORT_MEMORY = 0.8
USUAL_BPM = 55, 110
USUAL_AMPLITUDE = 6e-4, 4e-3
CHANGE_SNR = 8.0  # a rival this strong in the last seconds,
CHANGE_RATIO = 1.5  # and this many times the rate's own strength there, means that the rate is changing
DUE_SNR = 4.0  # so does a peak that should be this strong in the last seconds,
FADED = 0.15  # and has less than this share of that
SETTLED = 0.4  # the share from which a changing rate counts as steady again
RIGHT_BPM = 5.0
RIVAL_BPM = 10.0
_PEAK_BINS = 3

_HALVES = np.arange(PULSE_BAND.start, PULSE_BAND.stop) // 2
_TRANSITIONS = np.exp(-np.abs(RATES[:, None] - RATES) / (DRIFT_BPM * np.sqrt(RATES / 75)))
_TRANSITIONS /= _TRANSITIONS.sum(axis=0)


class Features(NamedTuple):
    """What speaks for and against a rate, mostly as logarithms. The gate weighs them."""

    odds: float  # of the model's probability within `RIGHT_BPM` of the rate
    snr: float
    recent: float  # the same in the last seconds alone
    support: float  # the score of the last several windows
    lasting: float  # how surely a peak has followed this rate for up to a minute
    rival: float  # the strongest peak at another rate
    faint: float  # how much weaker the peak is than a usual pulse, unless it lasts
    loud: float  # how much stronger
    slow: float  # how far the rate is below a usual one: noise peaks anywhere, hearts mostly do not
    fast: float  # how far above
    young: float  # how much shorter the window is than a full one
    restless: float  # how little of the window was steady
    mono: float  # 1 where there is no colour to tell a pulse from motion, else 0


@dataclass(frozen=True)
class Candidate:
    bpm: float
    window_s: float  # that `bpm` is the mean of
    features: Features
    changing: bool


class RateFilter:
    """Its state is replaced and never changed in place, so a shallow copy is a filter of its own."""

    def __init__(self) -> None:
        self._chances: Floats = np.full(len(RATES), 1 / len(RATES))
        self._support: Floats | None = None
        self._steps: tuple[Step, ...] = ()
        self._changing = False

    def update(self, second: int, evidence: Evidence) -> Candidate:
        """The likeliest rate. The model says where to look, and the rate is read off the spectra there."""
        self._advance(second, _score(evidence.snr))
        bpm, peak = self._peak(evidence.strength[PULSE_BAND])
        self._changing = self._is_changing(evidence, bpm, peak)
        path = Path.traced(self._steps, peak, bpm)
        mean, window_s = path.mean_rate()
        return Candidate(mean, window_s, self._features(evidence, path, peak, mean), self._changing)

    def _advance(self, second: int, score: Floats) -> None:
        """Predict, then weigh by this window's likelihood."""
        before = self._chances**MEMORY
        predicted = (1 - JUMP) * (_TRANSITIONS @ before) / before.sum() + JUMP / len(RATES)
        chances = predicted * np.exp(NEWS * (score - score.max()))
        self._chances = chances / chances.sum()
        support = score if self._support is None else SUPPORT_MEMORY * self._support + (1 - SUPPORT_MEMORY) * score
        self._support = _TRANSITIONS @ support
        self._steps = (*self._steps[1 - STEPS_KEPT :], Step(second, score, (_TRANSITIONS * before).argmax(axis=1)))

    def _peak(self, strength: Floats) -> tuple[float, int]:
        """The rate at the centre of the likeliest peak, between the bins, and that peak's bin."""
        top = int(np.convolve(self._chances, np.ones(2 * _PEAK_BINS - 1), "same").argmax())
        near = slice(max(top - _PEAK_BINS, 0), top + _PEAK_BINS + 1)
        shape = (strength[near] / (strength[near].max() + TINY)) ** 2 * self._chances[near] ** NEWS + TINY
        return float(shape @ RATES[near] / shape.sum()), near.start + int(shape.argmax())

    def _is_changing(self, evidence: Evidence, bpm: float, peak: int) -> bool:
        """Whether the last seconds show another rate, or no longer show this one."""
        snr, recent = evidence.snr[PULSE_BAND][peak], evidence.recent_snr[PULSE_BAND]
        elsewhere = (np.abs(RATES - bpm) > 1.5 * RIVAL_BPM) & (np.abs(RATES - 2 * bpm) > 2 * RIVAL_BPM)
        outdone = recent[elsewhere].max() > max(CHANGE_SNR, CHANGE_RATIO * recent[peak])
        due = snr * evidence.recent_share
        faded = recent[peak] < SETTLED * due if self._changing else due > DUE_SNR and recent[peak] < FADED * due
        return bool(outdone or faded)

    def _features(self, evidence: Evidence, path: Path, peak: int, mean: float) -> Features:
        assert self._support is not None
        mass = self._chances[np.abs(RATES - mean) <= RIGHT_BPM].sum()
        amplitude = evidence.amplitude[PULSE_BAND][peak] + 1e-6
        lasting = path.lasting()
        others = (np.abs(RATES - mean * np.arange(1, 4)[:, None]) > RIVAL_BPM).all(axis=0)  # nor at its harmonics
        return Features(
            odds=np.log(mass / (1 - mass + 1e-4) + 1e-3),
            snr=np.log(evidence.snr[PULSE_BAND][peak] + 0.1),
            recent=np.log1p(evidence.recent_snr[PULSE_BAND][peak]),
            support=np.log(self._support[peak] + 0.1),
            lasting=lasting,
            rival=np.log1p(evidence.snr[PULSE_BAND][others].max()),
            faint=max(np.log(USUAL_AMPLITUDE[0] / amplitude), 0) * (1 - lasting),
            loud=max(np.log(amplitude / USUAL_AMPLITUDE[1]), 0),
            slow=max(np.log(USUAL_BPM[0] / mean), 0),
            fast=max(np.log(mean / USUAL_BPM[1]), 0),
            young=np.log(WINDOW_S / evidence.length_s),
            restless=-np.log(evidence.steadiness),
            mono=evidence.mono,
        )


def _score(snr: Floats) -> Floats:
    """The log-likelihood of each rate, from its own peak, its second harmonic, and any peak at half of it."""
    first, second, half = snr[PULSE_BAND], snr[HARMONIC_BAND], snr[_HALVES] * (2 * RATES[1] <= RATES)
    harmonic = HARMONIC * np.minimum(second, first)
    standing = np.maximum(1 / (1 + (half / FUNDAMENTAL_SNR) ** 4), LEAST_STANDING)
    score: Floats = standing * SATURATION * (np.log1p(first / SATURATION) + np.log1p(harmonic / SATURATION))
    return score
