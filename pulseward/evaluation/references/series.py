"""What a reference file holds, before and after it becomes a rate."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pulseward.records import Floats

MAX_GAP_S = 5.0  # a longer gap in the rates is a lost signal,
MAX_GAP_STEPS = 3  # unless it is within this many of the file's usual steps
MIN_COVERED = 0.8  # of a window, for the reference to count in it


class Kind(Enum):
    RATE = auto()
    WAVEFORM = auto()
    ECG = auto()
    INTERVALS = auto()  # between heartbeats
    BEATS = auto()  # their times


@dataclass(frozen=True, eq=False)
class Series:
    """One column of a file, in the file's order. A missing value is NaN."""

    times_s: Floats
    values: Floats
    kind: Kind | None  # None: the file does not say
    lines: list[int] | None = None  # where each value stands, for messages
    stamped: bool = True  # False: the file has no times, and these only count its lines


@dataclass(frozen=True, eq=False)
class Reference:
    """True rates at rising times on the video's clock. There are at least two, and none while the signal was lost."""

    times_s: Floats
    bpm: Floats

    def mean_bpm(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """The mean over time in each window; NaN where too much of the window has no signal."""
        steps_s = np.diff(self.times_s)
        usual_s = float(np.median(steps_s))
        # Each rate holds until halfway to its neighbour, or for half a usual step into a gap.
        reach_s = np.where(steps_s > max(MAX_GAP_S, MAX_GAP_STEPS * usual_s), usual_s, steps_s) / 2
        before_s, after_s = np.r_[usual_s / 2, reach_s], np.r_[reach_s, usual_s / 2]
        edges_s = np.column_stack([self.times_s - before_s, self.times_s + after_s]).ravel()

        def in_windows(amounts: Floats) -> Floats:
            running = np.cumsum(np.column_stack([np.zeros_like(amounts), amounts]).ravel())
            return np.asarray(np.interp(ends_s, edges_s, running) - np.interp(starts_s, edges_s, running))

        covered_s = in_windows(before_s + after_s)
        enough = covered_s >= MIN_COVERED * (ends_s - starts_s)
        return in_windows(self.bpm * (before_s + after_s)) / np.where(enough, covered_s, np.nan)


class ReferenceFault(Exception):
    """What is wrong inside a reference. `read_reference` adds the file's name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def quoted(cell: str, most: int = 40) -> str:
    """A file's text, made short and harmless for a message."""
    return repr(cell if len(cell) <= most else f"{cell[:most]}...")
