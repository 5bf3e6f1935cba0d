"""Finds what repeats every so many frames, as an encoder's key frames and B-frames do, whether or not it is declared.

Such a rhythm is a comb of lines at multiples of the frame rate over a whole number. Its phase never wanders, and its
teeth are as strong far above the pulse band as inside it. A paced heart's phase is as steady, but its harmonics fade.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.spectra import TINY, power, quantile
from pulseward.records import Floats

MEMORY_S = 40
MOST_FRAMES = 2048
PERIODS = np.arange(4, 121)  # in frames
LEAST_REPEATS = 4
HIGH = 0.2  # cycles a frame from which a harmonic counts as high
FFT_LENGTH = 4 * MOST_FRAMES
FLOOR_BANDS = 8  # the noise floor is a median in each of this many bands
TOOTH_SNR = 2.0  # a comb's median high tooth must exceed this plus `FEW_TEETH` over the root of their number
FEW_TEETH = 3.0
ALLOWANCE = 8.0  # a low tooth may have this many times the power of the median high one; any more is not the machine's

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Cycle:
    changes: Floats  # (period, channels): the change of colour at each frame of one repeat

    def at(self, frames: Indices) -> Floats:
        changes: Floats = self.changes[frames % len(self.changes)]
        return changes


class FrameHistory:
    """A face's change at each recent frame, by the frame's number. Frames that were lost keep their numbers."""

    def __init__(self) -> None:
        self._frames: Indices = np.zeros(0, np.intp)
        self._changes: Floats = np.zeros((0, 0))
        self._end_s = 0.0

    def add(self, times_s: Floats, colours: Floats, cover: Floats) -> Indices:
        """Take the (intervals, regions, channels) changes between `times_s`; give the numbers of their frames."""
        interval_s = quantile(np.diff(times_s), 0.5)
        shares = cover / (cover.sum(axis=1, keepdims=True) + TINY)
        mean = (shares[:, None] @ colours)[:, 0]
        # A key frame changes every region, each in its own way, even where their mean stays.
        scatter = np.sqrt((shares * (colours - mean[:, None]).mean(axis=2) ** 2).sum(axis=1, keepdims=True))
        waits_s = np.diff(times_s[1:], prepend=self._end_s if len(self._frames) else times_s[0])
        steps = np.maximum(waits_s / interval_s + 0.4, 1).astype(np.intp)
        frames: Indices = self._frames[-1:].sum() + np.cumsum(steps)
        kept = self._frames > frames[-1] - min(MEMORY_S / interval_s, MOST_FRAMES)
        self._changes = np.vstack([self._changes[kept].reshape(-1, mean.shape[1] + 1), np.hstack([mean, scatter])])
        self._frames, self._end_s = np.concatenate([self._frames[kept], frames]), times_s[-1]
        return frames

    def rhythm(self) -> Cycle | None:
        """The rhythm of the longest period that shows a comb, by synchronous averaging."""
        changes = _without_spikes(self._changes - self._changes.mean(axis=0))
        even = np.zeros((self._frames[-1] - self._frames[0] + 1, changes.shape[1]), np.float32)
        even[self._frames - self._frames[0]] = changes
        period = _comb_period(even[-MOST_FRAMES:])
        if period is None:
            return None
        phases = np.arange(period)[:, None] == self._frames % period
        cycle = phases @ changes[:, :-1] / np.maximum(phases.sum(axis=1, keepdims=True), 1)
        teeth = np.fft.rfft(cycle, axis=0)
        powers = power(teeth).sum(axis=1)
        allowed = ALLOWANCE * quantile(powers[_high_harmonics(period)], 0.5)
        return Cycle(np.fft.irfft(teeth * np.minimum(allowed / (powers + TINY), 1)[:, None], period, axis=0))


def _without_spikes(changes: Floats) -> Floats:
    """A jolt is cut down to the size of the largest changes that recur."""
    limit = np.sort(np.abs(changes), axis=0)[int(0.99 * (len(changes) - 1))]
    return np.clip(changes, -limit, limit)


def _high_harmonics(period: int) -> Indices:
    return np.arange(min(max(int(np.ceil(HIGH * period)), 3), period // 2), period // 2 + 1)


@cache
def _teeth() -> tuple[Indices, Indices]:
    """For each period, the bins of its high harmonics, padded with -1, and how many they are."""
    harmonics = [_high_harmonics(period) for period in PERIODS.tolist()]
    counts = np.array([len(row) for row in harmonics])
    bins = np.full((len(PERIODS), counts.max()), -1)
    for row, period, numbers in zip(bins, PERIODS, harmonics, strict=True):
        row[: len(numbers)] = np.minimum(np.round(numbers * FFT_LENGTH / period), FFT_LENGTH // 2 - 1)
    return bins, counts


def _comb_period(changes: Floats) -> int | None:
    """The longest period at most of whose high harmonics the colours, or their scatter, have a line."""
    powers = power(np.fft.rfft(changes.T, FFT_LENGTH))[:, :-1].reshape(changes.shape[1], FLOOR_BANDS, -1)
    floor = np.median(powers[..., ::4], axis=2, keepdims=True) / np.log(2) + TINY
    snr = (powers / floor).reshape(len(powers), -1)
    bins, counts = _teeth()
    lines = np.append(np.maximum(snr[:-1].mean(axis=0), snr[-1]), np.inf)
    median = np.sort(lines[bins], axis=1)[np.arange(len(bins)), (counts - 1) // 2]
    combs = (median > TOOTH_SNR + FEW_TEETH / np.sqrt(counts)) & (len(changes) >= LEAST_REPEATS * PERIODS)
    return int(PERIODS[combs][-1]) if combs.any() else None
