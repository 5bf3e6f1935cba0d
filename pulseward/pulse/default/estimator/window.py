"""The last seconds of one view, on an even time grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from pulseward.batches import Samples
from pulseward.pulse.default.estimator.comb import Indices
from pulseward.pulse.default.estimator.frame_rhythm import FrameHistory
from pulseward.pulse.default.estimator.spectra import RATE_HZ, TINY, WINDOW_S
from pulseward.records import Floats

LONGEST_INTERVAL_S = 0.15  # frames further apart could pass a fast pulse off as a slow one
REPEAT = 1e-6  # a frame that changes no colour by more is the one before, sent again
SPILL = 2  # grid samples past the end of a second, which its last frames already reach
_EDGES = np.arange(-4, RATE_HZ + SPILL + 1)[:, None] / RATE_HZ


@dataclass(frozen=True, eq=False)
class Window:
    """Everything but `cover` is a change from one grid sample to the next; colours change by logarithms."""

    colours: Floats  # (channels, regions, samples)
    cover: Floats  # (regions, samples): how much skin each region showed, 0 to 1
    pose: Floats  # (6, samples)
    light: Floats  # (channels, samples)
    coding: Floats  # (1, samples): surges of the encoder's bit rate, without a unit; zero for lossless video
    rhythm: Floats  # (channels, samples): what repeats with the frame count; it has been taken out of `colours`

    @property
    def samples(self) -> int:
        return len(self.cover[0])

    @cached_property
    def area(self) -> Floats:
        """(regions,): the mean cover, never quite 0."""
        area: Floats = self.cover.sum(axis=1) / self.samples + 1e-9
        return area

    @cached_property
    def in_view(self) -> Floats:
        """(regions, samples): the share of its usual skin that each region showed, up to 1."""
        return np.minimum(self.cover / self.area[:, None], 1)


class WindowBuffer:
    """Keeps changes rather than levels, so that a gap or a redrawn region leaves no step behind."""

    def __init__(self) -> None:
        self._rows: Floats = np.zeros((0, 0))  # the fields of `Window`, one below the other
        self._second = 0
        self._seconds = 0
        self._history = FrameHistory()
        self._resamplings: list[tuple[int, Indices, Floats]] = []  # each second's frames, and their `_spread`

    def add(self, second: int, samples: Samples) -> Window:
        """Take a second's samples, and give the window that ends with them."""
        assert samples.weights is not None and samples.pose is not None and samples.background is not None
        intervals = _changes(samples.times_s)
        colours = np.ascontiguousarray(_changes(np.log(samples.colours)).T, np.float32)
        cover = np.ascontiguousarray(samples.weights[1:].T, np.float32)
        channels, regions, _ = colours.shape
        surges = np.zeros_like(intervals)
        if samples.bits_per_pixel is not None and self._seconds:  # at a stream's start, its mean is still settling
            surges = _changes(samples.bits_per_pixel)
        fields = (
            colours.reshape(channels * regions, -1),
            cover * (intervals * RATE_HZ),
            _changes(samples.pose).T,
            _changes(np.log(samples.background)).T,
            surges[None] / (np.abs(surges).sum() / len(surges) + TINY),
        )
        changes = np.concatenate(fields)
        spread = _spread(samples.times_s - (second - 1)) * _timely(intervals, colours)[:, None]
        self._advance(second, len(changes) + channels)
        self._rows[:-channels, -spread.shape[1] :] += changes @ spread
        if not self._history.suits(samples.times_s):
            self._history, self._resamplings = FrameHistory(), []
        self._resamplings.append((second, self._history.add(samples.times_s, colours, cover), spread))
        self._draw_rhythm(self._rows[-channels:], is_lossy=samples.bits_per_pixel is not None)

        rows = self._rows[:, -self._seconds * RATE_HZ - SPILL : -SPILL]
        ends = [*accumulate(map(len, fields), initial=0), len(rows)]
        colours, cover, pose, light, coding, rhythm = (rows[start:end] for start, end in pairwise(ends))
        return Window(
            colours.reshape(channels, regions, -1) - rhythm[:, None], cover.copy(), pose, light, coding, rhythm
        )

    def _advance(self, second: int, rows: int) -> None:
        """Make room for `second`. A long gap, or a change between colour and mono, begins a new window."""
        elapsed = second - self._second
        if elapsed >= WINDOW_S or len(self._rows) != rows:
            self._rows = np.zeros((rows, WINDOW_S * RATE_HZ + SPILL), np.float32)
            self._seconds, elapsed = 0, 1
            self._history, self._resamplings = FrameHistory(), []
        self._second, self._seconds = second, min(self._seconds + elapsed, WINDOW_S)
        shift = elapsed * RATE_HZ
        self._rows = np.concatenate([self._rows[:, shift:], np.zeros((rows, shift), np.float32)], axis=1)
        self._resamplings = [part for part in self._resamplings if part[0] >= second - WINDOW_S]

    def _draw_rhythm(self, grid: Floats, is_lossy: bool) -> None:
        """Add the new second's frame rhythm, or draw the whole window's anew if its estimate has improved."""
        drawn = self._resamplings[-1:]
        if self._history.search(is_lossy):
            drawn = self._resamplings
            grid[:, -(self._second - drawn[0][0]) * RATE_HZ - drawn[0][2].shape[1] :] = 0
        for second, frames, spread in drawn:
            end = grid.shape[1] - (self._second - second) * RATE_HZ
            grid[:, max(end - spread.shape[1], 0) : end] += self._history.rhythm(frames) @ spread[:, -end:]


def _changes(levels: Floats) -> Floats:
    changes: Floats = levels[1:] - levels[:-1]
    return changes


def _timely(intervals: Floats, colours: Floats) -> NDArray[np.bool_]:
    """Which intervals between frames are short enough. Repeats of a frame only prolong the wait for the next."""
    fresh = np.abs(colours).max(axis=(0, 1)) > REPEAT
    waits = fresh.cumsum() - fresh
    timely: NDArray[np.bool_] = np.bincount(waits, intervals)[waits] <= LONGEST_INTERVAL_S
    return timely


def _spread(times_s: Floats) -> Floats:
    """(intervals, grid samples): the share of each change between two frames that falls to each grid sample.

    The trace is taken as straight between frames and averaged over each grid interval, so every frame of a fast
    camera helps against noise, and uneven or lost frames bend no frequency.
    """
    ramps = _changes(_changes(np.maximum(_EDGES - times_s, 0) ** 2))
    shares: Floats = _changes(ramps.T) * (-RATE_HZ / 2 / _changes(times_s))[:, None]
    return shares
