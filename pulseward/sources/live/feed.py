"""A live source behind a capture thread: bounded lag, counted losses, and reconnection."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from contextlib import closing
from dataclasses import dataclass
from enum import StrEnum
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Self

from pulseward.errors import PulsewardError
from pulseward.sources.files.opening import read_frames
from pulseward.sources.live.link import Link
from pulseward.sources.live.requirements import check_requirements
from pulseward.sources.live.session_clock import Epoch, SessionClock
from pulseward.sources.spec import SourceKind, SourceSpec
from pulseward.sources.timing import even_out_bursts

if TYPE_CHECKING:
    from pulseward.frame import Frame
    from pulseward.sources.decode.spare import Skipping

FIRST_RETRY_S = 0.5
MAX_RETRY_S = 8.0
STEADY_S = 10.0  # a connection that lasted this long starts the back-off anew
STALLED_S = 2.0  # without a frame
RATE_WINDOW_S = 3.0
MAX_WAITING_PIXELS = 200_000_000
CLOSE_WAIT_S = 2.0  # a thread that hangs in a driver for longer is left behind

# Each module has `capture(spec, link) -> Frames`, which raises `PulsewardError` when the source is lost.
_DRIVERS = {
    SourceKind.FILE: "playback",
    SourceKind.STREAM: "streams",
    SourceKind.BASLER: "basler",
    SourceKind.WEBCAM: "webcam",
}


class FeedState(StrEnum):
    CONNECTING = "connecting"
    LIVE = "live"
    STALLED = "stalled"
    OFFLINE = "offline"
    ENDED = "ended"


@dataclass(frozen=True)
class FeedHealth:
    """A feed's state. The counts are totals since it opened, and no text holds a secret."""

    state: FeedState
    detail: str = ""  # why it is not live, or else the latest warning
    fps: float = 0.0  # of the capture times in the last seconds
    frames: int = 0  # captured
    dropped: int = 0  # lost because this machine was too slow
    errors: int = 0  # damaged frames, failed grabs and failed connections
    warnings: tuple[str, ...] = ()  # such as settings that the camera did not take


def check_source(spec: SourceSpec) -> None:
    """Raise for what no retry would mend: an unreadable file, or a missing extra. No camera is contacted."""
    if spec.kind is SourceKind.FILE:
        read_frames(spec.source, spec.fps)
    elif spec.kind is SourceKind.BASLER and find_spec("pypylon") is None:
        raise PulsewardError(
            "Basler cameras need pypylon: run `pip install pypylon`, or install Pulseward with its `basler` extra."
        )
    check_requirements(spec)


class LiveFeed:
    """Captures while it is entered. Faults never raise: they show in `health`, and the source is opened again.

    A frame's `time_s` is its capture time on a session's clock, which may be given as the Unix time of its second 0.
    Times rise, and are never negative.
    """

    def __init__(self, spec: SourceSpec, clock: SessionClock | float, skipping: Skipping | None = None) -> None:
        self._spec = spec
        self._link = Link(clock if isinstance(clock, SessionClock) else SessionClock(Epoch(clock)), skipping)
        self._thread = threading.Thread(target=self._run, name="capture", daemon=True)
        self._changed = threading.Condition()  # guards all that follows
        self._waiting: deque[Frame] = deque()
        self._recent: deque[tuple[float, int]] = deque()  # capture times, each with the count of frames until then
        self._state, self._detail = FeedState.CONNECTING, ""
        self._frames = 0
        self._arrived_s = -math.inf

    def now_s(self) -> float:
        """The session's time."""
        return self._link.now_s()

    @property
    def decoding_s(self) -> float:
        """How long the capture thread has been decoding, or waiting for a core to do so."""
        return self._link.decoding_s

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._link.stopping.set()
        self._thread.join(CLOSE_WAIT_S)

    def get(self, timeout_s: float) -> Frame | None:
        """The oldest waiting frame. None if there is none in time, and at once when the feed has `ended`."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._state is FeedState.ENDED, timeout_s)
            return self._waiting.popleft() if self._waiting else None

    @property
    def ended(self) -> bool:
        """A file that does not loop is over, and all its frames have been taken."""
        with self._changed:
            return self._state is FeedState.ENDED and not self._waiting

    def health(self) -> FeedHealth:
        link = self._link
        with self._changed:
            state, detail, fps = self._state, self._detail, 0.0
            silent_s = time.monotonic() - self._arrived_s
            if state is FeedState.LIVE and silent_s > STALLED_S:
                state, detail = FeedState.STALLED, f"No frame for {silent_s:.0f} s."
            elif state is FeedState.LIVE and len(self._recent) > 1:
                (first_s, first), (last_s, last) = self._recent[0], self._recent[-1]
                fps = (last - first) / (last_s - first_s)
            detail = detail or "".join(link.warnings[-1:])
            return FeedHealth(state, detail, fps, self._frames, link.dropped, link.errors, link.warnings)

    def _run(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._link.stopping.is_set():
            began_s = time.monotonic()
            try:
                self._capture()
                break
            except PulsewardError as error:
                detail = str(error)
            except Exception as error:  # a driver's own message could quote the address
                cause = error.strerror if isinstance(error, OSError) else type(error).__name__
                detail = f"{self._spec.describe()}: capture failed ({cause})."
            self._link.errors += 1
            self._enter(FeedState.OFFLINE, detail)
            if self._arrived_s - began_s > STEADY_S:
                retry_s = FIRST_RETRY_S
            self._link.stopping.wait(retry_s)
            retry_s = min(2 * retry_s, MAX_RETRY_S)
        self._enter(FeedState.ENDED, "")

    def _capture(self) -> None:
        if self._spec.kind is not SourceKind.FILE:
            check_source(self._spec)
        driver = import_module(f"pulseward.sources.live.{_DRIVERS[self._spec.kind]}")
        with closing(driver.capture(self._spec, self._link)) as frames:
            for frame in even_out_bursts(frames):
                self._put(frame)

    def _enter(self, state: FeedState, detail: str) -> None:
        with self._changed:
            self._state, self._detail = state, detail
            self._changed.notify_all()

    def _put(self, frame: Frame) -> None:
        waiting, recent = self._waiting, self._recent
        if frame.time_s < 0 or (recent and frame.time_s <= recent[-1][0]):
            return
        with self._changed:
            waiting.append(frame)
            most = max(MAX_WAITING_PIXELS // (frame.width * frame.height), 1)
            while len(waiting) > most or frame.time_s - waiting[0].time_s > self._spec.max_lag_s:
                self._link.dropped += 1 + waiting.popleft().skipped
            self._frames += 1 + frame.skipped
            recent.append((frame.time_s, self._frames))
            while frame.time_s - recent[0][0] > RATE_WINDOW_S:
                recent.popleft()
            self._arrived_s = time.monotonic()
            self._enter(FeedState.LIVE, "")
