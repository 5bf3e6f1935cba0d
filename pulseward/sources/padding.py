"""Tells a slow camera whose frames are repeated up to a higher rate, also after lossy encoding.

Such a picture changes in steps, with hardly any change between them. A compressed picture of a still scene also
changes little, but about as much in one frame as in the next, apart from its key frames. Where an encoder skips
all but its key frames for seconds on end, those are all the frames there are, and the camera counts as slow.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from statistics import fmean, median

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.records import Floats

SLOW_S = 0.15  # a camera with less between its frames can be measured, padded or not
LARGEST_CHANGE = 6  # grey levels that one pixel can count for, so that a blinking lamp does not outweigh the picture
HISTORY_S = 5.0
JUDGE_EVERY_S = 0.3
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
        self._levels: Pixels | None = None
        self._history: deque[tuple[float, float]] = deque()  # each frame's time and change
        self._period_s: float | None = None  # of the camera behind the padding
        self._judged_s = self._passed_s = -math.inf

    def is_repeat(self, frame: Frame) -> bool:
        time_s, history = frame.time_s, self._history
        history.append((time_s, self._change(frame)))
        while time_s - history[0][0] > HISTORY_S:
            history.popleft()
        if time_s - self._judged_s >= JUDGE_EVERY_S:
            times_s, changes = np.array(history).T
            self._period_s = _padded_period(times_s, changes, was_padded=self._period_s is not None)
            self._judged_s = time_s
        if self._period_s and time_s - self._passed_s < min(max(self._period_s, PASS_EVERY_S[0]), PASS_EVERY_S[1]):
            return True
        self._passed_s = time_s
        return False

    def _change(self, frame: Frame) -> float:
        """The mean square of a sample of the pixels' changes since the last frame."""
        sample = frame.sparse()
        before, levels = self._levels, sample.astype(np.float32)
        if sample.dtype == np.uint16:
            levels /= 257
        self._levels = levels
        if before is None or before.shape != levels.shape:
            return 0.0
        return cv2.norm(np.minimum(cv2.absdiff(levels, before), LARGEST_CHANGE), cv2.NORM_L2SQR) / levels.size


def _padded_period(times_s: Floats, changes: Floats, was_padded: bool) -> float | None:
    """The time between steps, if enough of the latest intervals hold only repeats."""
    if len(changes) <= 2 * LEAST_INTERVALS:
        return None
    intervals = list(pairwise(_steps(times_s, changes)))[-INTERVALS:]
    periods_s = [
        period_s
        for first, last in intervals
        if _holds_repeats(changes[first : last + 1].tolist(), period_s := float(times_s[last] - times_s[first]))
    ]
    share = STAY_SHARE if was_padded else ENTER_SHARE
    if len(periods_s) < max(LEAST_INTERVALS, share * len(intervals)):
        return None
    usual_s = median(periods_s)
    return usual_s if was_padded or usual_s <= KEY_FRAMES_S or sum(periods_s) >= KEY_FRAME_SPAN_S else None


def _steps(times_s: Floats, changes: Floats) -> list[int]:
    """The frames whose change is large, and the largest within `SLOW_S` either way."""
    reach = max(int(SLOW_S * (len(times_s) - 1) / (times_s[-1] - times_s[0])), 1)
    largest = cv2.dilate(changes[None], np.ones((1, 2 * reach + 1), np.uint8))[0]
    steps: list[int] = np.flatnonzero((changes == largest) & (changes > LEAST_STEP * np.sort(changes)[-2])).tolist()
    return steps


def _holds_repeats(changes: list[float], period_s: float) -> bool:
    """`changes` run from one step to the next."""
    step, between = min(changes[0], changes[-1]), changes[1:-1]
    if period_s <= SLOW_S or not between:
        return False
    unsmeared = between[1:-1] or between
    if period_s > KEY_FRAMES_S:
        return step > max(KEY_FRAME_RATIO * fmean(unsmeared), KEY_FRAME_CHANGE)
    ratio = B_FRAME_RATIO if len(between) <= B_FRAMES else STEP_RATIO
    return step > ratio * median(between) and max(unsmeared) < LARGEST_REPEAT * step
