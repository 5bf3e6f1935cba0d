"""Tells a slow camera whose frames are repeated up to a higher rate, also after lossy encoding.

Such a picture changes in steps, with hardly any change between them. A compressed picture of a still scene also
changes little, but about as much in one frame as in the next, apart from its key frames. Where an encoder skips
all but its key frames for seconds on end, those are all the frames there are, and the camera counts as slow.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from itertools import pairwise
from statistics import fmean, median

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.records import Floats
from pulseward.sources.decode.spare import LONGEST_GAP_S

SLOW_S = 0.15  # a camera with less between its frames can be measured, padded or not
LARGEST_CHANGE = 6  # grey levels that one pixel can count for, so that a blinking lamp does not outweigh the picture
HISTORY_S = 5.0
JUDGE_EVERY_S = 0.3
JUDGE_SOUND_EVERY_S = 1.0  # once a camera has a whole history and is not padded
LEAST_STEP = 0.1  # of the second largest change in the history

# How many times the usual change between two steps both must bring, for those frames to count as repeats.
STEP_RATIO = 3.5
B_FRAMES, B_FRAME_RATIO = 3, 15  # with no more frames between them, the steps may be an encoder's reference frames
KEY_FRAMES_S, KEY_FRAME_RATIO = 0.35, 150  # this far apart, they may be its key frames
KEY_FRAME_CHANGE = 2.5  # squared grey levels; the key frames of a scene that is otherwise skipped bring less
KEY_FRAME_SPAN_S = 2.4  # and such a scene is seldom skipped whole for this long
LARGEST_REPEAT = 0.7  # of the smaller step; an encoder smears a step into the frames next to it, so those are exempt

INTERVALS = 8  # the latest intervals between steps that are judged;
LEAST_INTERVALS = 3  # so many of them must hold only repeats,
ENTER_SHARE, STAY_SHARE = 0.7, 0.3  # and this share, for a camera to become padded and to stay so
PASS_EVERY_S = 0.2, 0.5  # a padded camera's frames are let through at its own pace, within these bounds


class PaddingFilter:
    """Leaves out the repeats of a camera that is too slow, so that every method sees its true frame rate."""

    def __init__(self) -> None:
        self._samples: list[Pixels] = []  # of the frames since the last judgement, and of the one before them
        self._times_s: list[float] = []
        self._changes: Floats = np.zeros(0)  # of each of the frames in `_times_s`, up to the last judgement
        self._period_s: float | None = None  # of the camera behind the padding
        self._judged_s = self._passed_s = self._skipped_s = -math.inf

    @property
    def is_padded(self) -> bool:
        return self._period_s is not None

    def is_repeat(self, frame: Frame, skipped: int = 0) -> bool:
        """`skipped` counts the spare frames that were left out before this one."""
        time_s, sample = frame.time_s, frame.sparse().copy()
        if not self._samples or (sample.shape, sample.dtype) != (self._samples[0].shape, self._samples[0].dtype):
            self._note_changes()
            self._samples = [sample]
        self._samples.append(sample)
        self._times_s.append(time_s)
        self._skipped_s = time_s if skipped else self._skipped_s
        is_sound = not self.is_padded and time_s - self._times_s[0] >= HISTORY_S
        if time_s - self._judged_s >= (JUDGE_SOUND_EVERY_S if is_sound else JUDGE_EVERY_S):
            self._note_changes()
            first = bisect_left(self._times_s, time_s - HISTORY_S)
            times_s, changes = np.array(self._times_s[first:]), self._changes[first:]
            slack_s = LONGEST_GAP_S / 2 if self._skipped_s > times_s[0] else 0.0
            self._period_s = _padded_period(times_s, changes, slack_s, self.is_padded)
            kept = max(first - 1, 0)
            self._times_s, self._changes, self._judged_s = self._times_s[kept:], self._changes[kept:], time_s
        if self._period_s and time_s - self._passed_s < min(max(self._period_s, PASS_EVERY_S[0]), PASS_EVERY_S[1]):
            return True
        self._passed_s = time_s
        return False

    def _note_changes(self) -> None:
        """For each new sample, the mean square of its pixels' changes since the last."""
        if len(self._samples) > 1:
            samples = np.array(self._samples).reshape(len(self._samples), -1)
            level = 257 if samples.dtype == np.uint16 else 1
            steps = np.minimum(cv2.absdiff(samples[1:], samples[:-1]), LARGEST_CHANGE * level).astype(np.float32)
            self._changes = np.append(self._changes, np.vecdot(steps, steps) / (level**2 * steps.shape[1]))
            del self._samples[:-1]


def _padded_period(times_s: Floats, changes: Floats, slack_s: float, was_padded: bool) -> float | None:
    """The time between steps, if enough of the latest intervals hold only repeats.

    A step that fell on a spare frame shows in the next one, up to `slack_s` late.
    """
    if len(changes) <= 2 * LEAST_INTERVALS:
        return None
    intervals = list(pairwise(_steps(times_s, changes, SLOW_S - slack_s)))[-INTERVALS:]
    periods_s = [
        period_s
        for first, last in intervals
        if (period_s := float(times_s[last] - times_s[first])) > SLOW_S - slack_s
        and _holds_repeats(changes[first : last + 1].tolist(), period_s, slack_s)
    ]
    share = STAY_SHARE if was_padded else ENTER_SHARE
    if len(periods_s) < max(LEAST_INTERVALS, share * len(intervals)) or fmean(periods_s) <= SLOW_S:
        return None
    usual_s = median(periods_s)
    return usual_s if was_padded or usual_s <= KEY_FRAMES_S or sum(periods_s) >= KEY_FRAME_SPAN_S else None


def _steps(times_s: Floats, changes: Floats, reach_s: float) -> list[int]:
    """The frames whose change is large, and the largest within `reach_s` either way."""
    reach = max(int(reach_s * (len(times_s) - 1) / (times_s[-1] - times_s[0])), 1)
    largest = cv2.dilate(changes[None], np.ones((1, 2 * reach + 1), np.uint8))[0]
    steps: list[int] = np.flatnonzero((changes == largest) & (changes > LEAST_STEP * np.sort(changes)[-2])).tolist()
    return steps


def _holds_repeats(changes: list[float], period_s: float, slack_s: float) -> bool:
    """`changes` run from one step to the next."""
    step, between = min(changes[0], changes[-1]), changes[1:-1]
    if not between:
        return False
    unsmeared = between[1:-1] or between
    if period_s > KEY_FRAMES_S:
        return step > max(KEY_FRAME_RATIO * fmean(unsmeared), KEY_FRAME_CHANGE)
    frames_between = 2 * len(between) + 2 if slack_s else len(between)  # at the most
    ratio = B_FRAME_RATIO if frames_between <= B_FRAMES else STEP_RATIO
    return step > ratio * median(between) and max(unsmeared) < LARGEST_REPEAT * step
