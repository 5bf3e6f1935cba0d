"""Signals ask a run to stop; only one that comes long after the first interrupts it."""

from __future__ import annotations

import signal
from typing import Any, Self

from pulseward.sources.live.session_clock import steady_s

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
INSIST_S = 30.0  # longer than a stop takes, even with the database down


class StopRequest:
    """A context manager, for the main thread. Under `nohup` a hang-up stays ignored."""

    def __init__(self) -> None:
        self.at_s: float | None = None  # by `steady_s`
        self._before: dict[signal.Signals, Any] = {}

    def __bool__(self) -> bool:
        return self.at_s is not None

    def __enter__(self) -> Self:
        for number in SIGNALS:
            if number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:
                self._before[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _note(self, *_: object) -> None:
        self.at_s = self.at_s or steady_s()
        if steady_s() - self.at_s > INSIST_S:
            raise KeyboardInterrupt
