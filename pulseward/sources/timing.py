"""Mends timestamps: lone wrong ones, clocks that fall back, and frames that were stamped on arrival in bursts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pulseward.frame import Frame

FIRST_STEP_S = 1 / 30  # stands in for the time between frames until there are two
MAX_STRAYS = 4  # wrong stamps in a row; after more, it is the clock that has moved
LEAP_S, LEAP_STEPS = 0.15, 3  # a stamp is in doubt if it lies both this long and this many steps ahead
FAR_S = 2.0  # a file's last stamps have no later ones to refute them, and are left out if they leap this far

BURST_STEP_S = 0.015  # the frames of a burst follow each other within this time,
BURST_GAP_S = 0.1, 2.5  # after a gap of this length,
BURST_SHARE = 0.5  # and together take less than this share of the gap
MAX_BURST = 75  # frames
BURSTS_RECUR_S = 10.0  # frames are held back for evening out only this long after a burst


class Timeline:
    """Gives the frames of a file or a program rising times. `fallbacks_s` lists where their clock fell back."""

    def __init__(self) -> None:
        self.fallbacks_s: list[float] = []
        self._shift_s = 0.0
        self._stamp_s: float | None = None  # of the last frame that was let through
        self._step_s = FIRST_STEP_S

    def mend(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in even_out_bursts(self._without_jumps(frames)):
            frame.vetted = True
            yield frame

    def warning(self) -> str | None:
        if not self.fallbacks_s:
            return None
        again = f", and {len(self.fallbacks_s) - 1} more times" if len(self.fallbacks_s) > 1 else ""
        return f"the timestamps fall back at {self.fallbacks_s[0]:.1f} s{again}; later frames are timed on from there."

    def _without_jumps(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """A frame whose stamp jumps is held until the next few show whether the clock went with it."""
        held: list[Frame] = []
        for frame in frames:
            if held and self._refutes(frame, held[0]):
                held.clear()
            held.append(frame)
            while held and (len(held) > MAX_STRAYS or not self._jumps(held[0])):
                yield self._placed(held.pop(0))
        for frame in held:
            if self._stamp_s is not None and 0 < frame.time_s - self._stamp_s < max(FAR_S, LEAP_STEPS * self._step_s):
                yield self._placed(frame)

    def _jumps(self, frame: Frame) -> bool:
        if self._stamp_s is None:
            return False
        step_s = frame.time_s - self._stamp_s
        return step_s < 0 or (step_s > max(LEAP_S, LEAP_STEPS * self._step_s) and not frame.vetted)

    def _refutes(self, frame: Frame, suspect: Frame) -> bool:
        """Whether `frame` goes on from before the suspect's jump."""
        assert self._stamp_s is not None
        if suspect.time_s < self._stamp_s:
            return frame.time_s > self._stamp_s
        return self._stamp_s <= frame.time_s < suspect.time_s

    def _placed(self, frame: Frame) -> Frame:
        step_s = 0.0 if self._stamp_s is None else frame.time_s - self._stamp_s
        if step_s < 0:
            self._shift_s += self._step_s - step_s
            self.fallbacks_s.append(frame.time_s + self._shift_s)
        elif step_s:
            self._step_s = min(step_s, 2 * self._step_s)  # one gap is no new frame rate
        self._stamp_s = frame.time_s
        return frame if frame.vetted and not self._shift_s else frame.at(frame.time_s + self._shift_s)


def even_out_bursts(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Spread each burst over the gap before it, in which its frames were captured. The times that come out rise.

    The first burst passes as it is, so that no frame of an even source is ever held back.
    """
    last_s = -math.inf
    for frame in _spread_bursts(frames):
        if frame.time_s > last_s:
            last_s = frame.time_s
            yield frame


def _spread_bursts(frames: Iterable[Frame]) -> Iterator[Frame]:
    held: list[Frame] = []
    last_s = gap_from_s = gap_to_s = burst_s = -math.inf
    for frame in chain(frames, [None]):
        step_s = frame.time_s - last_s if frame else math.inf
        if step_s > BURST_STEP_S:
            for number, each in enumerate(held[:-1], 1):
                yield each.at(gap_from_s + (last_s - gap_from_s) * number / len(held))
            yield from held[-1:]
            held = []
        if frame is None:
            return
        if BURST_GAP_S[0] <= step_s <= BURST_GAP_S[1]:
            gap_from_s, gap_to_s = last_s, frame.time_s
            hold = frame.time_s - burst_s < BURSTS_RECUR_S and not frame.vetted
        else:
            soon = frame.time_s - gap_to_s < BURST_SHARE * (gap_to_s - gap_from_s)
            in_burst = step_s <= BURST_STEP_S and soon
            burst_s = frame.time_s if in_burst else burst_s
            hold = in_burst and 0 < len(held) < MAX_BURST
        last_s = frame.time_s
        held.append(frame)
        if not hold:
            yield from held
            held = []
