"""The frames that a program hands to `analyze_frames`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from statistics import median

import numpy as np

from pulseward.errors import PulsewardError
from pulseward.frame import Frame, Pixels
from pulseward.sources.clip import warn_user
from pulseward.sources.depth import at_full_range
from pulseward.sources.timing import Timeline

MAX_SAME_TIME = 150  # frames in a row; fewer may be a burst
UNIT_STEPS = 5  # the first steps tell the unit of the times
LONGEST_STEP_S = 2.0

_EXPECTED = "a Frame, or a pair of its time in seconds and its pixels"


def given_frames(items: Iterable[Frame | tuple[float, Pixels]]) -> Iterator[Frame]:
    """Checked, and mended as a file's frames are."""
    timeline, warned = Timeline(), False
    for frame in timeline.mend(at_full_range(_with_usable_times(_as_frames(items)))):
        if not warned and (warning := timeline.warning()):
            warn_user(f"Frames: {warning}")
            warned = True
        yield frame


def _as_frames(items: Iterable[Frame | tuple[float, Pixels]]) -> Iterator[Frame]:
    if isinstance(items, str | bytes | os.PathLike):
        raise PulsewardError("analyze_frames takes frames, not a path. Call analyze for a file.")
    try:
        numbered = enumerate(items)
    except TypeError:
        raise PulsewardError(f"The frames must be an iterable, each {_EXPECTED}, not {_kind(items)}.") from None
    for index, item in numbered:
        if isinstance(item, Frame):
            yield item
            continue
        if isinstance(item, np.ndarray) and item.dtype != object:
            raise PulsewardError(f"Frame {index} is a bare array, without a time. Give {_EXPECTED}.")
        try:
            time_s, pixels = item
        except (TypeError, ValueError):
            raise PulsewardError(f"Frame {index} must be {_EXPECTED}, not {_kind(item)}.") from None
        yield Frame(time_s, pixels)


def _kind(value: object) -> str:
    return "None" if value is None else f"this {type(value).__name__}"


def _with_usable_times(frames: Iterable[Frame]) -> Iterator[Frame]:
    last_s, count, same = None, 0, 0
    steps_s: list[float] = []
    for frame in frames:
        same = same + 1 if frame.time_s == last_s else 1
        count += 1
        if same > MAX_SAME_TIME:
            raise _stuck(same, frame.time_s)
        if last_s is not None and len(steps_s) < UNIT_STEPS:
            steps_s.append(frame.time_s - last_s)
            if len(steps_s) == UNIT_STEPS and median(steps_s) >= LONGEST_STEP_S and not frame.vetted:
                raise PulsewardError(
                    f"The frames' times are {median(steps_s):g} apart. Give them in seconds, not in milliseconds."
                )
        last_s = frame.time_s
        yield frame
    if last_s is not None and same == count > 1:
        raise _stuck(same, last_s)


def _stuck(count: int, time_s: float) -> PulsewardError:
    return PulsewardError(f"The times are stuck: {count} frames in a row are at {time_s:g} s. Each needs its own time.")
