"""From a camera's own timestamps, or from the lack of them, to the session's time."""

from __future__ import annotations

import math
from collections import deque

from pulseward.errors import PulsewardError
from pulseward.sources.live.link import Link
from pulseward.sources.spec import SourceSpec
from pulseward.sources.timing import BURST_STEP_S, LEAP_S, MAX_STRAYS

SETTLE_S = 0.5  # frames that were buffered while connecting come in a rush; it is over after this long
SETTLE_GAIN_S = 0.05  # a frame that is this much quicker than all before it shows that the rush goes on
MAX_SETTLE_S = 10.0
FLOOR_WINDOW_S = 10.0  # the least delay is taken over one to two of these
MAX_SLEW = 0.001  # following the drift between the clocks changes a rate by at most this share
JUMP_S = 1.0
MAX_AHEAD_S = 0.5
AHEAD_AGAIN_S = 60.0  # a clock that gets ahead twice in this time runs fast
MAX_BEHIND_S = 3.0
CATCH_UP_S = 5.0  # how long frames may stay further behind than that

PERIOD_WINDOW_S = 2.0
SMOOTHING_S = 0.5
MAX_SMOOTHING_S = 0.25  # how far a time may lie from its frame's arrival
GAP_S = 0.5
BURSTS_APART_S = 3.0  # two bursts within this time show that frames come in bursts


class ClockError(PulsewardError):
    """The camera's times cannot be reconciled with this machine's."""


class DeviceClock:
    """Keeps the camera's intervals, and moves them so that the quickest frames have no delay.

    Delay only ever makes a frame late, so the least difference between arrival and timestamp is free of jitter.
    """

    def __init__(self) -> None:
        self._stamp_s: float | None = None
        self._now_s = 0.0
        self._ahead_at_s = -math.inf
        self._strays = 0
        self.fell_back = False
        self._restart(0.0)

    def _restart(self, now_s: float) -> None:
        self._settling = True
        self._began_s = self._rush_s = self._window_s = now_s
        self._late_since_s = math.inf
        self._offset_s = self._floor_s = self._last_floor_s = self._rush_delay_s = math.inf

    def place(self, stamp_s: float, now_s: float) -> float | None:
        """The time of a frame that arrived at `now_s`. None for a stray stamp, and while the clock settles."""
        step_s = -math.inf if self._stamp_s is None else stamp_s - self._stamp_s
        if -JUMP_S < step_s < 0 or self._is_stray(stamp_s, step_s, now_s):
            return None
        self.fell_back = self.fell_back or (step_s < 0 and not self._settling)
        leapt = step_s - (now_s - self._now_s) > JUMP_S and stamp_s + self._offset_s > now_s + MAX_AHEAD_S
        if step_s < 0 or leapt:
            self._restart(now_s)
        self._stamp_s, self._now_s = stamp_s, now_s
        if self._settling:
            self._settle(now_s - stamp_s, now_s)
            return None
        self._follow(now_s - stamp_s, now_s, step_s)
        return self._checked(stamp_s + self._offset_s, now_s)

    def _is_stray(self, stamp_s: float, step_s: float, now_s: float) -> bool:
        """Whether the stamp jumps, and too few before it did to show that the clock has."""
        ahead = step_s - (now_s - self._now_s) > LEAP_S and stamp_s + self._offset_s > now_s + LEAP_S
        self._strays = self._strays + 1 if (ahead or step_s < 0) and not self._settling else 0
        return 0 < self._strays <= MAX_STRAYS

    def _settle(self, delay_s: float, now_s: float) -> None:
        if delay_s < self._rush_delay_s - SETTLE_GAIN_S:
            self._rush_delay_s, self._rush_s = delay_s, now_s
        self._offset_s = self._floor_s = min(self._offset_s, delay_s)
        self._settling = now_s - self._rush_s < SETTLE_S
        if self._settling and now_s - self._began_s > MAX_SETTLE_S:
            raise self._too_fast()

    def _follow(self, delay_s: float, now_s: float, step_s: float) -> None:
        if now_s - self._window_s > FLOOR_WINDOW_S:
            self._window_s, self._last_floor_s, self._floor_s = now_s, self._floor_s, math.inf
        self._floor_s = min(self._floor_s, delay_s)
        error_s = min(self._floor_s, self._last_floor_s) - self._offset_s
        self._offset_s += math.copysign(min(abs(error_s), MAX_SLEW * step_s), error_s)

    def _checked(self, time_s: float, now_s: float) -> float | None:
        if time_s > now_s + MAX_AHEAD_S:
            if now_s - self._ahead_at_s < AHEAD_AGAIN_S:
                raise self._too_fast()
            self._ahead_at_s = now_s
            self._restart(now_s)
            return None
        self._late_since_s = math.inf if time_s > now_s - MAX_BEHIND_S else min(self._late_since_s, now_s)
        if now_s - self._late_since_s > CATCH_UP_S:
            raise ClockError(
                "Frames come ever later: the network or this machine is too slow, or the camera's clock is "
                "(then set `clock: arrival`)."
            )
        return time_s

    @staticmethod
    def _too_fast() -> ClockError:
        return ClockError("The camera's clock runs too fast. Set `clock: arrival`.")


class ArrivalClock:
    """For frames without timestamps: steps evenly at the recent frame rate, and leans toward the arrivals.

    Frames that come in bursts too long for that keep their arrival times, for `even_out_bursts` to spread them.
    """

    def __init__(self) -> None:
        self._arrivals_s: deque[float] = deque()
        self._first_s: float | None = None
        self._time_s = 0.0
        self._last_s = self._step_s = 0.0
        self._bursts_s = -math.inf, -math.inf  # when the last two began

    def place(self, now_s: float) -> float | None:
        if self._first_s is None:
            self._first_s = now_s
        if 0 <= now_s - self._first_s < SETTLE_S:
            return None
        arrivals_s = self._arrivals_s
        if self._in_bursts(now_s) or not arrivals_s or not 0 <= now_s - arrivals_s[-1] <= GAP_S:
            arrivals_s.clear()
            self._time_s = now_s
        else:
            period_s = (now_s - arrivals_s[0]) / len(arrivals_s)
            expected_s = self._time_s + period_s
            time_s = expected_s + max(period_s / SMOOTHING_S, 1 / len(arrivals_s)) * (now_s - expected_s)
            self._time_s = min(max(time_s, now_s - MAX_SMOOTHING_S), now_s + MAX_SMOOTHING_S)
        arrivals_s.append(now_s)
        while now_s - arrivals_s[0] > PERIOD_WINDOW_S:
            arrivals_s.popleft()
        return self._time_s

    def _in_bursts(self, now_s: float) -> bool:
        step_s = now_s - self._last_s
        if step_s <= BURST_STEP_S and self._step_s > MAX_SMOOTHING_S:
            self._bursts_s = self._bursts_s[1], now_s
        self._last_s, self._step_s = now_s, step_s
        earlier_s, later_s = self._bursts_s
        return later_s - earlier_s < BURSTS_APART_S and now_s - later_s < BURSTS_APART_S


class CaptureClock:
    """Times the frames of one connection."""

    def __init__(self, spec: SourceSpec, link: Link) -> None:
        self._spec, self._link = spec, link
        self._device, self._arrival = DeviceClock(), ArrivalClock()
        self._stamped = False

    def place(self, stamp_s: float | None) -> float | None:
        """The time of the frame that has just arrived, or None if it is to be passed over."""
        now_s = self._link.now_s()
        if stamp_s is None or self._spec.clock == "arrival":
            time_s = None if self._stamped else self._arrival.place(now_s)
        else:
            self._stamped = True
            try:
                time_s = self._device.place(stamp_s, now_s)
            except ClockError as error:
                self._link.warn(str(error))  # reconnecting hides it for a while, and mends nothing
                raise
            if self._device.fell_back:
                self._link.warn("The camera's timestamps fell back; later frames are timed on from there.")
        return None if time_s is None else time_s + self._spec.offset_s
