"""What a live source and its feed share."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pulseward.sources.decode.spare import Skipping
from pulseward.sources.live.session_clock import SessionClock

MAX_WARNINGS = 20
SETTING_TOLERANCE = 0.02  # devices round what they are given


@dataclass
class Link:
    """A source reads the session's clock here, and reports what it lost. Only the capture thread writes."""

    clock: SessionClock
    skipping: Skipping | None = None
    stopping: threading.Event = field(default_factory=threading.Event)
    dropped: int = 0
    errors: int = 0
    warnings: tuple[str, ...] = ()
    decoding_s: float = 0.0  # by the wall clock

    def now_s(self) -> float:
        """The session's time."""
        return self.clock.now_s()

    def wait_until(self, time_s: float) -> bool:
        """Sleep until that time of the session. False if the feed is closing."""
        return not self.stopping.wait(min(max(time_s - self.now_s(), 0), threading.TIMEOUT_MAX))

    @contextmanager
    def decoding(self) -> Iterator[None]:
        began_s = time.monotonic()
        yield
        self.decoding_s += time.monotonic() - began_s

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings = (*self.warnings, message)[-MAX_WARNINGS:]

    def confirm(self, setting: str, asked: float | str, found: float | str | None) -> None:
        """Warn unless what a device reads back is what it was asked for. None: it has no such setting."""
        if found is None:
            self.warn(f"The camera has no {setting} setting.")
        elif isinstance(asked, str) or isinstance(found, str):
            if asked != found:
                self.warn(f"The camera did not take {setting} {asked}; it uses {found}.")
        elif not math.isclose(asked, found, rel_tol=SETTING_TOLERANCE, abs_tol=SETTING_TOLERANCE):
            self.warn(f"The camera did not take {setting} {asked:g}; it uses {found:g}.")
