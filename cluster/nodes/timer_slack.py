"""Lets Ray's polling threads sleep longer. Each process has several, which wake four times a second to no purpose."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

SLACK_NS = 250_000_000  # each process starts later by twice this, for the short sleeps in Ray's start
_PR_SET_TIMERSLACK, _PR_GET_TIMERSLACK = 29, 30


@contextmanager
def slack_timeouts() -> Iterator[None]:
    """In the threads and processes that begin meanwhile, a timeout may come that much late. Messages never do."""
    prctl = ctypes.CDLL(None).prctl
    before = prctl(_PR_GET_TIMERSLACK, 0, 0, 0, 0)
    prctl(_PR_SET_TIMERSLACK, SLACK_NS, 0, 0, 0)
    try:
        yield
    finally:
        prctl(_PR_SET_TIMERSLACK, before, 0, 0, 0)
