"""A hidden semi-Markov model of the pulse's slope: each beat draws a scaled template until the next beat cuts it off.

The forward-backward algorithm gives the probability of every possible beat, and expectation-maximisation learns the
template, the intervals and the noise as the windows pass. Lengths are in grid samples. In two-dimensional arrays a row
is a beat's start, from `LONGEST` samples before the window on, and a column is its age or its length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from pulseward.pulse.default.estimator.spectra import RATE_HZ, TINY
from pulseward.records import Floats

SHORTEST, LONGEST = 5, 40  # intervals: 240 and 30 bpm
LEAD, UPSTROKE = 3, 8  # a template rises most steeply at the first age, and has come down again by the second
FIRST_SPREAD = 0.2  # of the intervals' logarithms
SPREAD = 0.08, 0.35  # its bounds
STRAY, STRAY_SPREAD = 0.05, 0.45  # the share of intervals that need not follow the others, and their spread
SIZE_SPREAD = 0.35  # of a beat's size, against the template's
FILLED_SPREAD, FULLEST = 0.25, 1.3  # the same about the size that its interval predicts, and the largest such size
MOST_FILLING_ODDS = 3.0  # as a logarithm
OVERSAMPLING = 1.5  # the slope is low-passed, so this many samples hold one sample's worth of evidence
WORST_FIT = 2.0  # a stretch that fits no beat costs this much log-likelihood a sample, at most
TEMPLATE_MEMORY, INTERVAL_MEMORY, NOISE_MEMORY = 0.7, 0.88, 0.5  # for each window
LEAST_SHARE = 0.1  # of the slope's power that the template is kept at, so that it can grow again

LENGTHS = np.arange(SHORTEST, LONGEST + 1)
_LOG_LENGTHS = np.log(LENGTHS)
_REACHES = (np.arange(LONGEST)[:, None] < LENGTHS).astype(np.float32)  # whether a length reaches an age
_WORST_FITS = (-WORST_FIT * LENGTHS).astype(np.float32)
_AGES = np.arange(LONGEST) - LEAD
_USUAL = np.exp(-0.5 * (_AGES / 1.1) ** 2) - 0.42 * np.exp(-0.5 * ((_AGES - 4.5) / 2.6) ** 2)
_USUAL /= np.linalg.norm(_USUAL)
_USUAL_BEATS = 0.5 * (1 + (np.maximum(_AGES, 0) / 5) ** 4)  # its weight against the beats seen; few reach its tail


@dataclass(frozen=True, eq=False)
class Posterior:
    chances: Floats  # (samples,): that a beat rises most steeply there
    count: float  # of beats in the window, with the fractions at its ends
    count_sd: float
    explained: float  # the share of the slope's power that beats explain


class BeatModel:
    def __init__(self, slope: Floats, bpm: float) -> None:
        """Start from usual beats at about this rate, which hold half of the power of `slope`."""
        self.spread, self._log_interval, self._fits = FIRST_SPREAD, float(np.log(60 * RATE_HZ / bpm)), 0
        self._noise = float(np.mean(slope**2)) / 2 + TINY
        self.template: Floats = _USUAL * self._size(self._noise)

    @property
    def bpm(self) -> float:
        return float(60 * RATE_HZ / np.exp(self._log_interval))

    def fit(self, slope: Floats, weights: Floats) -> Posterior:
        """One step of expectation-maximisation on a window's `slope`, which has been multiplied by `weights`."""
        samples, noise, power = len(slope), OVERSAMPLING * self._noise, float(slope @ slope) + TINY
        inside = _inside(samples)
        terms = stretches(np.array([slope * weights, weights**2, slope**2], np.float32), LONGEST, len(inside)).copy()
        kernels = np.array([self.template, self.template**2, np.ones(LONGEST)]) / noise
        match, energy, total = terms @ (kernels.astype(np.float32)[..., None] * _REACHES)
        fits = np.maximum(_log_likelihood(match, energy, 1, SIZE_SPREAD) - total / 2, _WORST_FITS)
        steps = np.exp(fits + self._filling(match, energy), dtype=float) * self._interval_prior() * (inside > 0)
        chances, count, count_sd = _forward_backward(steps, inside, LONGEST + samples)

        variances = 1 / (energy + SIZE_SPREAD**-2)
        sizes = (match + SIZE_SPREAD**-2) * variances
        first, second = chances * sizes, chances * (sizes**2 + variances)  # the moments of each beat's size
        sums, counts = ((terms[row].T @ moment * _REACHES).sum(axis=1) for row, moment in enumerate((first, second)))
        left = max(power - float(2 * sums @ self.template - counts @ self.template**2), TINY)
        self._learn_template(sums, counts, power / samples)
        self._learn_intervals((chances * (inside == 1)).sum(axis=0).astype(float))
        self._noise = NOISE_MEMORY * self._noise + (1 - NOISE_MEMORY) * left / weights.sum()
        return Posterior(chances[LONGEST - LEAD :][:samples].sum(axis=1), count, count_sd, 1 - left / power)

    def _size(self, power: float) -> float:
        """The norm of a template whose beats have this power a sample."""
        return float(np.sqrt(power * np.exp(self._log_interval)))

    def _filling(self, match: Floats, energy: Floats) -> Floats:
        """A heart that has had less time to fill ejects less, so a short interval ends in a small beat.

        This is the log-odds of the next upstroke, with the size that the interval predicts against any size.
        """
        match, energy = match[:, UPSTROKE - SHORTEST], energy[:, UPSTROKE - SHORTEST]
        upstrokes = np.array([match, energy, _log_likelihood(match, energy, 1, SIZE_SPREAD)])[:, SHORTEST:]
        match, energy, any_size = stretches(upstrokes, 0, len(match), len(LENGTHS)).copy()
        expected = np.minimum(np.exp(_LOG_LENGTHS - self._log_interval), FULLEST).astype(np.float32)
        odds: Floats = _log_likelihood(match, energy, expected, FILLED_SPREAD) - any_size
        return odds.clip(-MOST_FILLING_ODDS, MOST_FILLING_ODDS)

    def _interval_prior(self) -> Floats:
        usual, stray = (
            np.exp(-0.5 * ((_LOG_LENGTHS - self._log_interval) / spread) ** 2) / LENGTHS
            for spread in (self.spread, STRAY_SPREAD)
        )
        prior: Floats = (1 - STRAY) * usual / usual.sum() + STRAY * stray / stray.sum()
        return prior

    def _learn_template(self, sums: Floats, counts: Floats, power: float) -> None:
        size = float(self.template @ _USUAL)
        found = (sums + _USUAL_BEATS * size * _USUAL) / (counts + _USUAL_BEATS)
        found[2 * LEAD :] = np.minimum(found[2 * LEAD :], 0)  # a second rise would swallow the next beat
        found += _USUAL * max(self._size(LEAST_SHARE * power) - found @ _USUAL, 0)
        self.template = TEMPLATE_MEMORY * self.template + (1 - TEMPLATE_MEMORY) * found

    def _learn_intervals(self, counts: Floats) -> None:
        self._fits += 1
        memory = min(self._fits / (self._fits + 2), INTERVAL_MEMORY)
        shares = (counts + TINY) / (counts + TINY).sum()
        mean = float(shares @ _LOG_LENGTHS)
        self._log_interval = memory * self._log_interval + (1 - memory) * mean
        variance = memory * self.spread**2 + (1 - memory) * shares @ (_LOG_LENGTHS - self._log_interval) ** 2
        self.spread = min(max(math.sqrt(variance), SPREAD[0]), SPREAD[1])


def _log_likelihood(match: Floats, energy: Floats, size: Floats | float, spread: float) -> Floats:
    """Of a template whose size is normally distributed, against no beat."""
    prior = spread**-2
    result: Floats = ((match + size * prior) ** 2 / (energy + prior) - size**2 * prior - np.log1p(energy / prior)) / 2
    return result


def stretches(values: Floats, before: int, starts: int, length: int = LONGEST) -> Floats:
    """(..., starts, length): a view of the values from each start on, with zeros outside. The first is `-before`."""
    padded = np.zeros((*values.shape[:-1], starts + length - 1), values.dtype)
    padded[..., before : before + values.shape[-1]] = values
    return np.ndarray((*values.shape[:-1], starts, length), values.dtype, padded, 0, (*padded.strides, padded.itemsize))


@cache
def _inside(samples: int) -> Floats:
    """The share of each beat that lies in the window. The starts fill whole blocks of `LONGEST`."""
    starts = np.arange(-LONGEST, math.ceil(samples / LONGEST) * LONGEST)[:, None]
    shares: Floats = np.maximum(np.minimum(starts + LENGTHS, samples) - np.maximum(starts, 0), 0) / LENGTHS
    return shares


def _forward_backward(steps: Floats, counted: Floats, end: int) -> tuple[Floats, float, float]:
    """Each (start, length)'s probability from its likelihood, and the mean and deviation of the sum of `counted`.

    Chains of beats begin in the first block of `LONGEST` starts, and stop at the row `end` or later.
    """
    starts, blocks = len(steps), len(steps) // LONGEST
    within, across = _transitions(steps)

    def forward(sources: Floats) -> Floats:
        sums = sources.reshape(blocks, LONGEST)
        for block in range(1, blocks):
            sums[block] = (sums[block] + sums[block - 1] @ across[block - 1]) @ within[block]
        return sources

    alpha = forward((np.arange(starts) < LONGEST).astype(float))
    beta = (np.arange(starts + LONGEST) >= end).astype(float).reshape(-1, LONGEST)
    for block in reversed(range(blocks)):
        beta[block] = within[block] @ (beta[block] + across[block] @ beta[block + 1])
    ends = np.arange(starts)[:, None] + LENGTHS
    onward = steps * (beta.ravel() / beta[0].sum())[ends]
    arriving = np.bincount(ends.ravel(), (alpha[:, None] * steps * counted).ravel())
    counted_before, counted_next = forward(arriving[:starts].astype(float)), np.vecdot(onward, counted)
    mean = float(alpha @ counted_next)
    square = alpha @ np.vecdot(onward, counted**2) + 2 * counted_before @ counted_next
    chances = (alpha[:, None] * onward + TINY).astype(np.float32)  # smaller numbers are slow on some processors
    return chances, mean, math.sqrt(max(square - mean**2, 0))


def _transitions(steps: Floats) -> tuple[Floats, Floats]:
    """(blocks, start, end): the likelihood of all chains of beats within a block, and of one beat into the next."""
    skewed = np.zeros((len(steps), 2 * LONGEST + 1))  # read in rows that are one shorter, a length becomes an end
    skewed[:, SHORTEST : LONGEST + 1] = steps
    matrix = skewed.reshape(len(steps) // LONGEST, -1)[:, :-LONGEST].reshape(-1, LONGEST, 2 * LONGEST)
    beats = matrix[..., :LONGEST]
    chains = np.eye(LONGEST) + beats
    for _ in range(math.ceil(math.log2(LONGEST / SHORTEST)) - 1):  # each doubles the most beats in a chain
        beats = beats @ beats
        chains += chains @ beats
    return chains, matrix[..., LONGEST:]
