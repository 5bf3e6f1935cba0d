"""The comb of lines that a rhythm of a whole number of frames leaves in a spectrum, and how much of it is no pulse."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.spectra import TINY, power, quantile, rfft
from pulseward.records import Floats

MOST_FRAMES = 2048
PERIODS = np.arange(4, 121)  # in frames
LEAST_REPEATS = 4
HIGH = 0.2  # cycles a delivered frame from which a harmonic counts as high
FFT_LENGTH = 4 * MOST_FRAMES
FLOOR_BANDS = 8  # the noise floor is a median in each of this many bands
TOOTH_SNR = 2.0  # a comb's median high tooth must exceed this plus `FEW_TEETH` over the root of their number
FEW_TEETH = 3.0
ALLOWANCE = 8.0  # a low tooth may have this many times the power of the median high one; any more is not the machine's
MIRRORED_ALLOWANCE = 4.0  # times the weakest, where most high teeth may be the pulse's own images

Indices = NDArray[np.intp]


def high_teeth(cycle: Floats, step: int) -> Floats:
    """The powers of a (channels, period) cycle's high harmonics."""
    powers: Floats = power(np.fft.rfft(cycle)).sum(axis=0)[_high_harmonics(cycle.shape[1], step)]
    return powers


def allowance(high: Floats, is_aliased: bool) -> float:
    """The power up to which a low tooth is the machine's."""
    return ALLOWANCE * quantile(high, 1 if is_aliased else 0.5)


def cut_down(cycle: Floats, allowed: float) -> Floats:
    """The cycle without its mean, and with each tooth cut down to the power that is allowed."""
    teeth = np.fft.rfft(cycle)
    teeth[:, 0] = 0
    return np.fft.irfft(teeth * np.minimum(allowed / (power(teeth).sum(axis=0) + TINY), 1), cycle.shape[1])


def _high_harmonics(period: int, step: int) -> range:
    """Of those that show where only one frame in `step` is delivered."""
    last = period // (2 * step)
    return range(min(max(math.ceil(HIGH * period / step), 3), last), last + 1)


@cache
def _teeth(step: int) -> tuple[Indices, Indices]:
    """For each period, the bins of its high harmonics, padded with -1, and how many they are."""
    harmonics = (_high_harmonics(period, step) for period in PERIODS.tolist())
    firsts, counts = np.array([(each[0], len(each)) for each in harmonics]).T
    places = np.arange(counts.max())
    bins = np.minimum(np.round((firsts[:, None] + places) * FFT_LENGTH / PERIODS[:, None]), FFT_LENGTH // 2 - 1)
    return np.where(places < counts[:, None], bins, -1).astype(np.intp), counts


def lines(changes: Floats) -> tuple[Floats, Floats]:
    """The signal-to-noise ratio at each frequency: of the colours, and of their scatter."""
    powers = power(rfft(changes, FFT_LENGTH)[:, :-1]).reshape(len(changes), FLOOR_BANDS, -1)
    ranked = np.sort(powers[..., ::4])
    floor = ranked[..., ranked.shape[2] // 2, None] / math.log(2) + TINY
    snr = (powers / floor).reshape(len(powers), -1)
    return snr[:-1].mean(axis=0), snr[-1]


def periods(snr: Floats, frames: int, step: int) -> list[int]:
    """The periods that have a line at most of their high harmonics, the longest first."""
    bins, counts = _teeth(step)
    median = np.sort(np.append(snr, np.float32(np.inf))[bins])[np.arange(len(bins)), (counts - 1) // 2]
    combs = median > TOOTH_SNR + FEW_TEETH / np.sqrt(counts)
    combs &= (PERIODS[0] * step <= PERIODS) & (frames + 1 >= LEAST_REPEATS * PERIODS)
    found: list[int] = PERIODS[combs][::-1].tolist()
    return found
