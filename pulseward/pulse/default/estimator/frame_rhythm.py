"""Finds what repeats every so many frames, as an encoder's key frames and B-frames do, whether or not it is declared.

Such a rhythm is a comb of lines at multiples of the frame rate over a whole number. Its phase never wanders, and its
teeth are as strong far above the pulse band as inside it. A paced heart's phase is as steady, but its harmonics fade.
"""

from __future__ import annotations

import math

import numpy as np

from pulseward.pulse.default.estimator import comb
from pulseward.pulse.default.estimator.comb import Indices
from pulseward.pulse.default.estimator.spectra import TINY, quantile
from pulseward.records import Floats

MEMORY_S = 40
GROWTH, SEARCH_S = 0.1, 8  # the rhythm is sought again when the history has grown by this share, or by this time
FIRST_SEARCH_S = 2.5
MOST_COMBS = 2  # video may have passed through several encoders
RIDGE = 1e-3  # for the frames of a repeat that were never seen
LONGEST_STEP = 4  # frames from one that is delivered to the next
SHORT_SHARE = 0.1  # of those steps: the shortest say how high a harmonic can still be seen
WHOLE = 0.1  # a wait this near to a whole number of frames is that number
FASTER = 0.7  # frames whose interval shrinks to this share can no longer be numbered as before
STALL_S = 0.15  # a longer interval says nothing of how they should be
USUAL_B_PERIOD = 4  # three B-frames and another; they mirror a pulse even where none is left out
B_PERIODS = range(3, 7)  # frames from one left out to the next,
REGULAR = 0.8  # in this share of cases
BLUR = 3  # longer steps weaken the high teeth, by this power of their mean against the short ones
FEW_FRAMES_S = 0.09  # with frames further apart there are too few high teeth for a median, and the strongest counts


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
        first = self._ends[1].searchsorted(after[-1] - min(MEMORY_S / self._interval_s, comb.MOST_FRAMES), "right")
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

    def search(self, is_lossy: bool) -> bool:
        """Seek the combs again, if that is due, and say whether `rhythm` has changed."""
        if self._end_s < max(self._due_s, self._first_s + FIRST_SEARCH_S):
            return False
        self._due_s = self._end_s + min(GROWTH * (self._end_s - self._first_s), SEARCH_S)
        changes = _without_spikes(self._changes - self._changes.mean(axis=1, keepdims=True))
        frames = int(self._ends[1, -1] - self._ends[1, 0])
        step, mean_step = int(quantile(self._steps(), SHORT_SHARE)), float(self._steps().mean())
        before, self._cycles = self._cycles, []
        in_colour, in_scatter = comb.lines(self._by_frame(changes)[:, -comb.MOST_FRAMES :])
        coded = comb.periods(in_scatter, frames, step) if mean_step * self._interval_s > FEW_FRAMES_S else []
        periods = comb.periods(np.maximum(in_colour, in_scatter), frames, step)
        has_b_frames = is_lossy and step == 1 and USUAL_B_PERIOD in periods
        for period in periods:
            if len(self._cycles) < MOST_COMBS and all(cycle.shape[1] % period for cycle in self._cycles):
                cycle = self._mean_cycle(changes[:-1] - self.rhythm(self._ends), period)
                if self._is_mirrored(period) or (has_b_frames and period % USUAL_B_PERIOD == 0):
                    allowed = comb.MIRRORED_ALLOWANCE * comb.high_teeth(cycle, step).min()
                else:
                    is_aliased = any(period % each == 0 for each in coded)
                    allowed = (mean_step / step) ** BLUR * comb.allowance(comb.high_teeth(cycle, step), is_aliased)
                self._cycles.append(comb.cut_down(cycle, allowed).cumsum(axis=1))
        return bool(before or self._cycles)

    def _by_frame(self, changes: Floats) -> Floats:
        """A change across several frames is shared among them. Regular gaps would mirror a pulse into a comb."""
        steps, frames = self._steps(), self._ends[1] - self._ends[1, 0] + LONGEST_STEP
        even = np.zeros((len(changes), frames[-1] + 1), np.float32)
        for back in range(steps.max()):
            across = steps > back
            even[:, frames[across] - back] = changes[:, across] / steps[across]
        return even[:, LONGEST_STEP:]

    def _is_mirrored(self, period: int) -> bool:
        """Whether B-frames are left out at regular places in that period, which mirrors a pulse onto its teeth."""
        gaps = np.diff(self._ends[1, self._steps() > 1])
        usual = int(quantile(gaps, 0.5)) if len(gaps) > comb.LEAST_REPEATS else 0
        return usual in B_PERIODS and period % usual == 0 and bool((gaps == usual).mean() > REGULAR)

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
