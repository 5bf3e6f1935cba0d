"""The last seconds of one view, on an even time grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pulseward.batches import Samples
from pulseward.pulse.default.estimator.frame_rhythm import FrameHistory, Indices
from pulseward.pulse.default.estimator.spectra import RATE_HZ, TINY, WINDOW_S
from pulseward.records import Floats

LONGEST_INTERVAL_S = 0.15  # frames further apart could pass a fast pulse off as a slow one
REPEAT = 1e-6  # a frame that changes no colour by more is the one before, sent again
SPILL = 2  # grid samples past the end of a second, which its last frames already reach
_EDGES = np.arange(-4, RATE_HZ + SPILL + 1)[:, None] / RATE_HZ


@dataclass(frozen=True, eq=False)
class Window:
    """Everything but `cover` is a change from one grid sample to the next; colours change by logarithms."""

    colours: Floats  # (samples, regions, channels)
    cover: Floats  # (samples, regions): how much skin each region showed, 0 to 1
    pose: Floats  # (samples, 6)
    light: Floats  # (samples, channels)
    coding: Floats  # (samples, 1): surges of the encoder's bit rate, without a unit; zero for lossless video
    rhythm: Floats  # (samples, channels): what repeats with the frame count; it has been taken out of `colours`

    @property
    def area(self) -> Floats:
        """(regions,): the mean cover, never quite 0."""
        area: Floats = self.cover.mean(axis=0) + 1e-9
        return area


class WindowBuffer:
    """Keeps changes rather than levels, so that a gap or a redrawn region leaves no step behind."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._second = 0
        self._seconds = 0
        self._history = FrameHistory()
        self._resamplings: list[tuple[int, Indices, Floats]] = []  # each second's frames, and their `_spread`

    def add(self, second: int, samples: Samples) -> Window:
        """Take a second's samples, and give the window that ends with them."""
        assert samples.weights is not None and samples.pose is not None and samples.background is not None
        intervals = np.diff(samples.times_s)
        colours = np.diff(np.log(samples.colours), axis=0)
        spread = _spread(samples.times_s - (second - 1)) * _timely(intervals, colours)
        surges = np.zeros_like(intervals) if samples.bits_per_pixel is None else np.diff(samples.bits_per_pixel)
        changes = (
            colours,
            samples.weights[1:] * (intervals * RATE_HZ)[:, None],
            np.diff(samples.pose, axis=0),
            np.diff(np.log(samples.background), axis=0),
            surges[:, None] / (np.abs(surges).mean() + TINY),
        )
        elapsed = second - self._second
        if not self._columns or elapsed >= WINDOW_S or self._columns[0].shape[1:] != changes[0].shape[1:]:
            length = WINDOW_S * RATE_HZ + SPILL
            self._columns = [np.zeros((length, *change.shape[1:]), np.float32) for change in changes]
            self._seconds, elapsed = 0, 1
            self._history, self._resamplings = FrameHistory(), []
        self._second, self._seconds = second, min(self._seconds + elapsed, WINDOW_S)
        shift = elapsed * RATE_HZ
        for column, change in zip(self._columns, changes, strict=True):
            column[:-shift] = column[shift:]
            column[-shift:] = 0
            column[-len(spread) :] += (spread @ change.reshape(len(change), -1)).reshape(-1, *change.shape[1:])
        frames = self._history.add(samples.times_s, colours, samples.weights[1:].astype(np.float32))
        self._resamplings = [part for part in self._resamplings if part[0] >= second - WINDOW_S]
        self._resamplings.append((second, frames, spread))
        recent = slice(-self._seconds * RATE_HZ - SPILL, -SPILL)
        colours, cover, pose, light, coding = (column[recent] for column in self._columns)
        rhythm = self._resampled_rhythm()[recent]
        return Window(colours - rhythm[:, None], cover, pose, light, coding, rhythm)

    def _resampled_rhythm(self) -> Floats:
        """The frame rhythm on the grid. It is drawn anew each second, because its estimate keeps improving."""
        grid = np.zeros(((WINDOW_S + 1) * RATE_HZ + len(_EDGES), self._columns[0].shape[2]), np.float32)
        if rhythm := self._history.rhythm():
            for second, frames, spread in self._resamplings:
                end = len(grid) - (self._second - second) * RATE_HZ
                grid[end - len(spread) : end] += spread @ rhythm.at(frames)
        return grid


def _timely(intervals: Floats, colours: Floats) -> NDArray[np.bool_]:
    """Which intervals between frames are short enough. Repeats of a frame only prolong the wait for the next."""
    fresh = np.abs(colours).max(axis=(1, 2)) > REPEAT
    waits = np.cumsum(fresh) - fresh
    timely: NDArray[np.bool_] = np.bincount(waits, intervals)[waits] <= LONGEST_INTERVAL_S
    return timely


def _spread(times_s: Floats) -> Floats:
    """(grid samples, intervals): the share of each change between two frames that falls to each grid sample.

    The trace is taken as straight between frames and averaged over each grid interval, so every frame of a fast
    camera helps against noise, and uneven or lost frames bend no frequency.
    """
    start, end = times_s[:-1], times_s[1:]
    area = (np.maximum(_EDGES - start, 0) ** 2 - np.maximum(_EDGES - end, 0) ** 2) / (2 * (end - start))
    shares: Floats = np.diff(area, 2, axis=0) * RATE_HZ
    return shares
