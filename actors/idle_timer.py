"""Stops the timer that wakes each of Ray's workers 100 times a second to look for signals.

No setting changes it, and it costs an actor more CPU than a call each second does. It belongs to the main thread's
event loop, which needs no timer to take calls. Ray's heartbeats and its watch on the raylet run in another loop.
"""

from __future__ import annotations

import os
import re
import select
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

PROCESS = Path("/proc/self")
LOOK_EVERY_S, LOOKS = 0.5, 120


def stop_idle_timer() -> None:
    """Call this on a worker's main thread. Where the timer is not found, it goes on running."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Ray's handler would wait for the timer
    threading.Thread(target=_stop_when_idle, name="idle-timer", daemon=True).start()


def _stop_when_idle() -> None:
    """The loop is known by the first argument of the system call in which the main thread waits."""
    with suppress(OSError):
        for _ in range(LOOKS):
            time.sleep(LOOK_EVERY_S)
            call = (PROCESS / "task" / str(os.getpid()) / "syscall").read_text().split()
            if len(call) > 1 and _is(loop := int(call[1], 16), "eventpoll"):
                watched = map(int, re.findall(r"tfd:\s+(\d+)", (PROCESS / "fdinfo" / str(loop)).read_text()))
                if timers := [each for each in watched if _is(each, "timerfd")]:
                    with select.epoll.fromfd(os.dup(loop)) as events:
                        events.unregister(timers[0])
                    return


def _is(descriptor: int, kind: str) -> bool:
    with suppress(OSError):
        return str((PROCESS / "fd" / str(descriptor)).readlink()) == f"anon_inode:[{kind}]"
    return False
