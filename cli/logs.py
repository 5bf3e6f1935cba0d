"""The log on standard error: one line for each event, with its time and level, and then any traceback."""

from __future__ import annotations

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from queue import Full, Queue

from cli.output import printable

PRIORITIES = {logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}  # syslog's, which journald reads
MAX_WAITING_LINES = 10_000
CLOSING_S = 2.0

log = logging.getLogger("pulseward")


def priority(level: int) -> str:
    """The start of a line of that level. It is empty unless standard error is systemd's journal."""
    try:
        stream = os.fstat(2)
    except OSError:
        return ""
    return f"<{PRIORITIES[level]}>" if os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}" else ""


class _Lines(logging.Handler):
    waiting: Queue[str | None] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        moment = datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")
        start = f"{priority(record.levelno)}{moment} {record.levelname} "
        # A traceback is indented, so that nothing in an exception's message can pass for an event.
        trace = [f"  {line}" for line in getattr(record, "trace", "").splitlines()]
        text = "".join(f"{start}{printable(line)}\n" for line in [record.getMessage(), *trace])
        if self.waiting is None:
            _write(text)
        else:
            with suppress(Full):
                self.waiting.put_nowait(text)


_lines = _Lines()


def start_log() -> None:
    log.addHandler(_lines)
    log.setLevel(logging.INFO)
    log.propagate = False


@contextmanager
def log_without_waiting() -> Iterator[None]:
    """Meanwhile a thread writes the lines, so that a full pipe never holds up a run."""
    waiting = _lines.waiting = Queue[str | None](MAX_WAITING_LINES)

    def write_all() -> None:
        for line in iter(waiting.get, None):
            _write(line)

    thread = threading.Thread(target=write_all, name="log", daemon=True)
    thread.start()
    try:
        yield
    finally:
        _lines.waiting = None
        with suppress(Full):
            waiting.put_nowait(None)
        thread.join(CLOSING_S)


def _write(line: str) -> None:
    with suppress(OSError):
        sys.stderr.write(line)
        sys.stderr.flush()
