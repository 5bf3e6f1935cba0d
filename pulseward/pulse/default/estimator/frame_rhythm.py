"""Finds what repeats every so many frames, as an encoder's key frames and B-frames do, whether or not it is declared.

Such a rhythm is a comb of lines at multiples of the frame rate over a whole number. Its phase never wanders, and its
teeth are as strong far above the pulse band as inside it. A paced heart's phase is as steady, but its harmonics fade.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.spectra import TINY, power, quantile, rfft
from pulseward.records import Floats

MEMORY_S = 40
GROWTH, SEARCH_S = 0.1, 8  # the rhythm is sought again when the history has grown by this share, or by this time
FIRST_SEARCH_S = 2.5
MOST_FRAMES = 2048
PERIODS = np.arange(4, 121)  # in frames
LEAST_REPEATS = 4
MOST_COMBS = 2  # video may have passed through several encoders
RIDGE = 1e-3  # for the frames of a repeat that were never seen
LONGEST_STEP = 4  # frames from one that is delivered to the next
SHORT_SHARE = 0.1  # of those steps: the shortest say how high a harmonic can still be seen
WHOLE = 0.1  # a wait this near to a whole number of frames is that number
FASTER = 0.7  # frames whose interval shrinks to this share can no longer be numbered as before
STALL_S = 0.15  # a longer interval says nothing of how they should be
HIGH = 0.2  # cycles a delivered frame from which a harmonic counts as high
FFT_LENGTH = 4 * MOST_FRAMES
FLOOR_BANDS = 8  # the noise floor is a median in each of this many bands
TOOTH_SNR = 2.0  # a comb's median high tooth must exceed this plus `FEW_TEETH` over the root of their number
FEW_TEETH = 3.0
ALLOWANCE = 8.0  # a low tooth may have this many times the power of the median high one; any more is not the machine's
MANY_TEETH = 8  # of fewer, the weakest counts: B-frames mirror a pulse onto one or two of them
BLUR = 3  # longer steps weaken the high teeth, by this power of their mean against the short ones
FEW_FRAMES_S = 0.09  # with frames further apart there are too few high teeth for a median, and the strongest counts

Indices = NDArray[np.intp]


class FrameHistory:
    """A face's change at each recent frame, by the frame's number.

    Frames that were lost or left out keep their numbers, so a rhythm keeps its phase when a camera thins its frames.
    """

    def __init__(self) -> None:
        self._ends: Indices = np.zeros((2, 0), np.intp)  # the numbers of the frames before and after each change
        self._changes: Floats = np.zeros((0, 0))
        self._interval_s = math.inf  # between two numbers
        self._first_s = self._end_s = self._due_s = 0.0
        self._cycles: list[Floats] = []  # each (channels, period): the level of the colour at each frame of one repeat

    def suits(self, times_s: Floats) -> bool:
        """Whether its numbers are fine enough for these frames, and not far finer, as after a burst of frames."""
        interval_s = _frame_interval(times_s[1:] - times_s[:-1])
        is_too_fine = (LONGEST_STEP + 0.5) * self._interval_s < interval_s < STALL_S
        return interval_s > FASTER * self._interval_s and not is_too_fine

    def add(self, times_s: Floats, colours: Floats, cover: Floats) -> Indices:
        """Take the (channels, regions, intervals) changes between `times_s`; give their frames, for `rhythm`."""
        waits_s = times_s[1:] - times_s[:-1]
        if not self._ends.size:
            self._interval_s = _frame_interval(waits_s)
            self._changes, self._first_s, self._end_s = np.zeros((len(colours) + 1, 0)), times_s[0], times_s[0]
        shares = cover / (cover.sum(axis=0) + TINY)
        mean = (shares * colours).sum(axis=1)
        # A key frame changes every region, each in its own way, even where their mean stays.
        scatter = np.sqrt((shares * (colours.sum(axis=0) - mean.sum(axis=0)) ** 2).sum(axis=0)) / len(colours)
        steps = np.maximum(waits_s / self._interval_s + 0.4, 1).astype(np.intp)
        after = self._ends[1, -1:].sum() + int((times_s[0] - self._end_s) / self._interval_s + 0.4) + steps.cumsum()
        ends = np.array([after - steps, after])
        first = self._ends[1].searchsorted(after[-1] - min(MEMORY_S / self._interval_s, MOST_FRAMES), "right")
        self._changes = np.concatenate([self._changes[:, first:], [*mean, scatter]], axis=1)
        self._ends, self._end_s = np.concatenate([self._ends[:, first:], ends], axis=1), times_s[-1]
        return ends

    def rhythm(self, ends: Indices) -> Floats:
        """(channels, intervals): the change of colour that the combs make from one of `ends` to the other."""
        changes = np.zeros((len(self._changes) - 1, ends.shape[1]))
        for cycle in self._cycles:
            before, after = ends % cycle.shape[1]
            changes += cycle.take(after, axis=1) - cycle.take(before, axis=1)
        return changes

    def search(self) -> bool:
        """Seek the combs again, if that is due, and say whether `rhythm` has changed."""
        if self._end_s < max(self._due_s, self._first_s + FIRST_SEARCH_S):
            return False
        self._due_s = self._end_s + min(GROWTH * (self._end_s - self._first_s), SEARCH_S)
        changes = _without_spikes(self._changes - self._changes.mean(axis=1, keepdims=True))
        frames = self._ends[1] - self._ends[1, 0]
        even = np.zeros((len(changes), frames[-1] + 1), np.float32)
        even[:, frames] = changes
        step, mean_step = int(quantile(self._steps(), SHORT_SHARE)), float(self._steps().mean())
        before, self._cycles = self._cycles, []
        in_colour, in_scatter = _lines(even[:, -MOST_FRAMES:])
        coded = _combs(in_scatter, frames[-1], step) if mean_step * self._interval_s > FEW_FRAMES_S else []
        for period in _combs(np.maximum(in_colour, in_scatter), frames[-1], step):
            if len(self._cycles) < MOST_COMBS and all(cycle.shape[1] % period for cycle in self._cycles):
                is_folded = any(period % each == 0 for each in coded)
                cycle = self._mean_cycle(changes[:-1] - self.rhythm(self._ends), period)
                self._cycles.append(_machines_part(cycle, step, (mean_step / step) ** BLUR, is_folded).cumsum(axis=1))
        return bool(before or self._cycles)

    def _steps(self) -> Indices:
        steps: Indices = np.minimum(self._ends[1] - self._ends[0], LONGEST_STEP)
        return steps

    def _mean_cycle(self, changes: Floats, period: int) -> Floats:
        """Synchronous averaging, by least squares: a change across several frames is the sum of theirs."""
        steps, phases = self._steps(), np.arange(period)
        spans = (((phases[:, None] - phases) % period)[self._ends[1] % period] < steps[:, None]).astype(np.float32)
        ridge = (steps.mean() - 1 + RIDGE) * np.eye(period)  # frames that are always left out together share alike
        cycle: Floats = np.linalg.solve(spans.T @ spans + ridge, (changes.astype(np.float32) @ spans).T).T
        return cycle


def _machines_part(cycle: Floats, step: int, blur: float, is_folded: bool) -> Floats:
    """The cycle without its mean, and with its low teeth cut down to what its high ones account for."""
    teeth = np.fft.rfft(cycle)
    powers = power(teeth).sum(axis=0)
    high = powers[_high_harmonics(cycle.shape[1], step)]
    allowed = ALLOWANCE * blur * quantile(high, 1 if is_folded else 0.5 if len(high) >= MANY_TEETH else 0)
    teeth[:, 0] = 0
    return np.fft.irfft(teeth * np.minimum(allowed / (powers + TINY), 1), cycle.shape[1])


def _frame_interval(waits_s: Floats) -> float:
    """The camera's own: the usual wait, or the largest part of it that all the waits are multiples of."""
    usual_s = quantile(waits_s, 0.5)
    for step in range(1, LONGEST_STEP):
        frames = waits_s * (step / usual_s)
        if np.abs(frames - frames.round()).max() < WHOLE:
            return usual_s / step
    return usual_s


def _without_spikes(changes: Floats) -> Floats:
    """A jolt is cut down to the size of the largest changes that recur."""
    limit = np.sort(np.abs(changes))[:, int(0.99 * (changes.shape[1] - 1)), None]
    return changes.clip(-limit, limit)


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


def _lines(changes: Floats) -> tuple[Floats, Floats]:
    """The signal-to-noise ratio at each frequency: of the colours, and of their scatter."""
    powers = power(rfft(changes, FFT_LENGTH)[:, :-1]).reshape(len(changes), FLOOR_BANDS, -1)
    ranked = np.sort(powers[..., ::4])
    floor = ranked[..., ranked.shape[2] // 2, None] / math.log(2) + TINY
    snr = (powers / floor).reshape(len(powers), -1)
    return snr[:-1].mean(axis=0), snr[-1]


def _combs(lines: Floats, frames: int, step: int) -> list[int]:
    """The periods that have a line at most of their high harmonics, the longest first."""
    bins, counts = _teeth(step)
    median = np.sort(np.append(lines, np.float32(np.inf))[bins])[np.arange(len(bins)), (counts - 1) // 2]
    combs = median > TOOTH_SNR + FEW_TEETH / np.sqrt(counts)
    combs &= (PERIODS[0] * step <= PERIODS) & (frames + 1 >= LEAST_REPEATS * PERIODS)
    periods: list[int] = PERIODS[combs][::-1].tolist()
    return periods
