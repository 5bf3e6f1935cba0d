"""A phone's slow motion or time lapse: the times at which frames play become those at which they were captured."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import av
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pulseward.sources.limits import MAX_FPS

if TYPE_CHECKING:
    from av.container import InputContainer
    from av.video.stream import VideoStream

    from pulseward.records import Floats

SLOW_MOTION_FPS = 48  # the least capture rate; an ordinary camera that falls below its rate in dim light is not slowed
TIME_LAPSE_FPS = 15  # capture rates below this are played faster
LEAST_FACTOR = 1.4  # between the two rates
NEIGHBOURS = 7  # steps on either side, whose median tells a slowed stretch from lost frames
LEAST_PART = 0.03  # of the frames, for a stretch to count
SAME_LENGTH = 0.1  # the share by which sound and picture may differ

_CAPTURE_RATE = re.compile(r"(.*[\W_])?capture[\W_]?(fps|frame[\W_]?rate)", re.IGNORECASE)  # com.android.capture.fps
_RATE = re.compile(r"\s*(\d+(?:[.,]\d*)?)(?:/([1-9]\d*))?\s*(?:fps)?\s*", re.IGNORECASE)
_APPLE_INTENT = "com.apple.quicktime.full-frame-rate-playback-intent"  # 0: meant to be played slowly


@dataclass(frozen=True, eq=False)
class SlowMotion:
    """Each frame's two times, from the first frame."""

    capture_fps: float
    played_s: Floats
    captured_s: Floats
    partly: bool

    @property
    def length_s(self) -> float:
        return float(self.captured_s[-1]) + 1 / self.capture_fps

    def captured(self, played_s: float) -> float:
        return float(np.interp(played_s, self.played_s, self.captured_s))

    def played(self, captured_s: float) -> float:
        return float(np.interp(captured_s, self.captured_s, self.played_s))


def capture_fps(container: InputContainer, stream: VideoStream) -> float | None:
    """The rate in the file's tags, if it is one of slow motion or time lapse."""
    for name, value in (container.metadata | stream.metadata).items():
        if _CAPTURE_RATE.fullmatch(name) and (match := _RATE.fullmatch(value)):
            fps = float(match[1].replace(",", ".")) / float(match[2] or 1)
            if 0 < fps < TIME_LAPSE_FPS or SLOW_MOTION_FPS <= fps <= MAX_FPS:
                return fps
    return None


def slowed_at_unknown_rate(container: InputContainer, stream: VideoStream) -> bool:
    """An iPhone's slow motion that was exported at an ordinary frame rate."""
    tags = {name.lower(): value for name, value in (container.metadata | stream.metadata).items()}
    return tags.get(_APPLE_INTENT) == "0" and (stream.average_rate or 0) < SLOW_MOTION_FPS


def find_slow_motion(container: InputContainer, stream: VideoStream) -> SlowMotion | None:
    """None if the file plays at its true pace. A tagged file is read to its end for this, but not decoded."""
    fps = capture_fps(container, stream)
    if fps is None or len(played_s := _played_times(container, stream)) < 2:
        return None
    steps_s = np.diff(played_s)
    usual_s = np.median(sliding_window_view(np.pad(steps_s, NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1), axis=1)
    factors = usual_s * fps if fps >= SLOW_MOTION_FPS else 1 / (usual_s * fps)
    retimed = factors >= LEAST_FACTOR
    if retimed.mean() < LEAST_PART:
        return None
    frames_apart = np.maximum(np.rint(steps_s / usual_s), 1)
    captured_s = np.r_[0, np.cumsum(np.where(retimed, frames_apart / fps, steps_s))]
    # Sound that is neither as long as the played nor as the captured picture shows a part at the true pace.
    sounds_s = [float(each.duration * each.time_base) for each in container.streams.audio if each.duration]  # type: ignore[operator]
    between = any((1 + SAME_LENGTH) * captured_s[-1] < each < (1 - SAME_LENGTH) * played_s[-1] for each in sounds_s)
    return SlowMotion(fps, played_s, captured_s, between or bool(retimed.mean() < 1 - LEAST_PART))


def _played_times(container: InputContainer, stream: VideoStream) -> Floats:
    stamps = []
    with suppress(av.FFmpegError):
        for packet in container.demux(stream):
            if (stamp := packet.dts if packet.pts is None else packet.pts) is not None and not packet.is_discard:
                stamps.append(stamp)
    times_s = np.unique(stamps) * float(stream.time_base or 0)
    return np.asarray(times_s - times_s[:1])
