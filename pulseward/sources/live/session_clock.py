"""A session's time, which setting the host's clock does not move."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

FOLLOW_S = 0.001  # how far a clock moves towards another machine's, about once a second


def steady_s() -> float:
    """Monotonic, and the same in all processes of a machine. On Linux it also counts while the machine sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()


@cache
def boot_id() -> str | None:
    """Names this machine since its last start, on Linux."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None


@dataclass(frozen=True)
class Epoch:
    """When a session's second 0 was, as one process tells another."""

    unix_s: float  # by the host's clock as it is set now
    steady_s: float = 0.0  # holds only on the machine that `boot` names
    boot: str | None = None


class SessionClock:
    def __init__(self, epoch: Epoch) -> None:
        self._zero_s = _zero_s(epoch)

    def now_s(self) -> float:
        return steady_s() - self._zero_s

    def epoch(self) -> Epoch:
        return Epoch(time.time() - self.now_s(), self._zero_s, boot_id())

    def follow(self, epoch: Epoch) -> None:
        """Take up the drift between two machines, too slowly to change a rate."""
        self._zero_s += min(max(_zero_s(epoch) - self._zero_s, -FOLLOW_S), FOLLOW_S)


def _zero_s(epoch: Epoch) -> float:
    if epoch.boot and epoch.boot == boot_id():
        return epoch.steady_s
    return steady_s() - (time.time() - epoch.unix_s)
