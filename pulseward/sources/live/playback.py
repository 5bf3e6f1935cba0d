"""A file played as if it were a camera."""

from __future__ import annotations

import math
from contextlib import closing

from pulseward.sources.clip import Frames
from pulseward.sources.files.opening import open_clip
from pulseward.sources.live.link import Link
from pulseward.sources.spec import SourceSpec
from pulseward.sources.timing import FIRST_STEP_S

MAX_BEHIND_S = 3.0  # when decoding is this late, playing jumps ahead
FIRST_LEAD_S = 0.5  # and by this much more, since a jump takes time; doubled until one lands in time
TURN_S = 0.25  # a measured file's frames come several at a time: waking for each costs a twentieth more
FIRST_TURN_S = 0.09  # after a whole second, so that the frame that closes it does not wait


def capture(spec: SourceSpec, link: Link) -> Frames:
    """Each frame at its own time, or at the next turn.

    The file starts at `offset_s` of the session, whenever it is opened. So files stay in step with each other, and
    a restarted camera goes on where it would have been.
    """
    clip = open_clip(spec.source, spec.fps, link.warn, skipping=link.skipping)
    origin_s = spec.offset_s
    start_s = max(link.now_s() - spec.max_lag_s - origin_s, 0.0)
    length_s = clip.duration_s()
    in_turns = link.skipping is not None and spec.max_lag_s >= 4 * TURN_S
    step_s, lead_s, playing = FIRST_STEP_S, FIRST_LEAD_S, False
    while not link.stopping.is_set():
        if spec.loop and length_s:
            laps, start_s = divmod(start_s, length_s)
            origin_s += laps * length_s
        last_s = None
        with closing(clip.frames(start_s)) as frames:
            for frame in _timed(frames, link):
                step_s = step_s if last_s is None else frame.time_s - last_s
                last_s = frame.time_s
                behind_s = link.now_s() - origin_s - last_s
                if behind_s > MAX_BEHIND_S + spec.max_lag_s:
                    start_s, lead_s = last_s + behind_s + lead_s, 2 * lead_s
                    link.dropped += round((start_s - last_s) / step_s) if playing else 0
                    break
                frame.time_s += origin_s
                if not link.wait_until(_turn_of(frame.time_s) if in_turns else frame.time_s):
                    return
                lead_s, playing = FIRST_LEAD_S, True
                yield frame
            else:
                if not spec.loop:
                    return
                if last_s is not None:
                    length_s = last_s + step_s
                origin_s += length_s or start_s
                start_s = 0.0


def _turn_of(time_s: float) -> float:
    return math.ceil((time_s - FIRST_TURN_S) / TURN_S) * TURN_S + FIRST_TURN_S


def _timed(frames: Frames, link: Link) -> Frames:
    while True:
        with link.decoding():
            frame = next(frames, None)
        if frame is None:
            return
        yield frame
