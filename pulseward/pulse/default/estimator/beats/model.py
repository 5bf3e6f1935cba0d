"""A hidden semi-Markov model of the pulse's slope: each beat draws a scaled template until the next beat cuts it off.

The forward-backward algorithm gives the probability of every possible beat, and expectation-maximisation learns the
template, the intervals and the noise as the windows pass. Lengths are in grid samples. In two-dimensional arrays a row
is a beat's start, from `LONGEST` samples before the window on, and a column is its age or its length.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
        weighted, squared_weights, squared = map(_stretches, (slope * weights, weights**2, slope**2))
        match, energy, total = (
            np.cumsum(terms, axis=1)[:, SHORTEST - 1 :] / noise
            for terms in (weighted * self.template, squared_weights * self.template**2, squared)
        )
        fits = np.maximum(_log_likelihood(match, energy, 1, SIZE_SPREAD) - total / 2, -WORST_FIT * LENGTHS)
        starts = np.arange(-LONGEST, samples)[:, None]
        inside = np.clip(np.minimum(starts + LENGTHS, samples) - np.maximum(starts, 0), 0, None)
        steps = np.exp(fits + self._filling(match, energy)) * self._interval_prior() * (inside > 0)
        chances, count, count_sd = _forward_backward(steps, inside / LENGTHS)

        precision = energy + SIZE_SPREAD**-2
        sizes = (match + SIZE_SPREAD**-2) / precision
        first, second = chances * sizes, chances * (sizes**2 + 1 / precision)  # the moments of each beat's size
        left = max(power - noise * float((2 * first * match - second * energy).sum()), TINY)
        sums, counts = (_by_age(first) * weighted).sum(axis=0), (_by_age(second) * squared_weights).sum(axis=0)
        self._learn_template(sums, counts, power / samples)
        self._learn_intervals((chances * (inside == LENGTHS)).sum(axis=0))
        self._noise = NOISE_MEMORY * self._noise + (1 - NOISE_MEMORY) * left / weights.sum()
        return Posterior(chances.sum(axis=1)[LONGEST - LEAD : -LEAD], count, count_sd, 1 - left / power)

    def _size(self, power: float) -> float:
        """The norm of a template whose beats have this power a sample."""
        return float(np.sqrt(power * np.exp(self._log_interval)))

    def _filling(self, match: Floats, energy: Floats) -> Floats:
        """A heart that has had less time to fill ejects less, so a short interval ends in a small beat.

        This is the log-odds of the next upstroke, with the size that the interval predicts against any size.
        """
        match, energy = (
            _stretches(sums[:, UPSTROKE - SHORTEST], 0, LONGEST + 1)[:, SHORTEST:] for sums in (match, energy)
        )
        expected = np.minimum(np.exp(_LOG_LENGTHS - self._log_interval), FULLEST)
        odds = _log_likelihood(match, energy, expected, FILLED_SPREAD) - _log_likelihood(match, energy, 1, SIZE_SPREAD)
        return np.clip(odds, -MOST_FILLING_ODDS, MOST_FILLING_ODDS)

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
        self.spread = float(np.clip(np.sqrt(variance), *SPREAD))


def _log_likelihood(match: Floats, energy: Floats, size: Floats | float, spread: float) -> Floats:
    """Of a template whose size is normally distributed, against no beat."""
    prior = spread**-2
    result: Floats = ((match + size * prior) ** 2 / (energy + prior) - size**2 * prior - np.log1p(energy / prior)) / 2
    return result


def _stretches(values: Floats, before: int = LONGEST, length: int = LONGEST) -> Floats:
    """The `length` values from each start on, with zeros outside."""
    return sliding_window_view(np.concatenate([np.zeros(before), values, np.zeros(length - 1)]), length)


def _by_age(by_length: Floats) -> Floats:
    """For each age, the sum over the lengths that reach it."""
    sums: Floats = by_length @ (LENGTHS[:, None] > np.arange(LONGEST))
    return sums


def _forward_backward(steps: Floats, counted: Floats) -> tuple[Floats, float, float]:
    """Each (start, length)'s probability from its likelihood, and the mean and deviation of the sum of `counted`."""
    starts = len(steps)
    ends = np.arange(starts)[:, None] + LENGTHS
    matrix = np.zeros((starts, starts + LONGEST))
    matrix[np.arange(starts)[:, None], ends] = steps
    # No beat follows another within SHORTEST samples, so that many are solved at once.
    blocks = [slice(first, min(first + SHORTEST, starts)) for first in range(0, starts, SHORTEST)]

    def forward(sources: Floats) -> Floats:
        for block in blocks[LONGEST // SHORTEST :]:
            before = slice(block.start - LONGEST, block.start)
            sources[block] += sources[before] @ matrix[before, block]
        return sources

    alpha = forward((np.arange(starts) < LONGEST).astype(float))
    beta = (np.arange(starts + LONGEST) >= starts).astype(float)
    for block in reversed(blocks):
        after = slice(block.stop, block.stop + LONGEST)
        beta[block] = matrix[block, after] @ beta[after]
    onward = steps * beta[ends] / beta[:LONGEST].sum()
    chances = alpha[:, None] * onward
    arriving = np.bincount(ends.ravel(), (alpha[:, None] * steps * counted).ravel())
    counted_before = forward(arriving[:starts].astype(float))
    mean = float((chances * counted).sum())
    square = (chances * counted**2).sum() + 2 * counted_before @ (onward * counted).sum(axis=1)
    return chances, mean, float(np.sqrt(max(square - mean**2, 0)))
