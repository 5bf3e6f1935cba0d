"""Limits on guessing passwords."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

WINDOW_S = 300
MAX_OF_NAME_AND_ADDRESS = 5
MAX_OF_ADDRESS = 20
MAX_OF_NAME = 30  # more than one address may have, so that nobody can lock a colleague out
MAX_IN_ALL = 1000


class Attempt(NamedTuple):
    at_s: float
    name: str
    address: str


class Attempts:
    """An attempt counts as failed from its start, so that many at once get no more tries."""

    def __init__(self) -> None:
        self._failed: deque[Attempt] = deque()

    def begin(self, attempt: Attempt) -> float:
        """The seconds to wait before it is allowed. At 0 it is, and has been counted."""
        while self._failed and self._failed[0].at_s <= attempt.at_s - WINDOW_S:
            self._failed.popleft()
        of_name = [each for each in self._failed if each.name == attempt.name]
        limits = (
            ([each for each in of_name if each.address == attempt.address], MAX_OF_NAME_AND_ADDRESS),
            ([each for each in self._failed if each.address == attempt.address], MAX_OF_ADDRESS),
            (of_name, MAX_OF_NAME),
            (self._failed, MAX_IN_ALL),
        )
        waits = [failed[-most].at_s + WINDOW_S - attempt.at_s for failed, most in limits if len(failed) >= most]
        if not waits:
            self._failed.append(attempt)
        return max(waits, default=0.0)

    def succeeded(self, attempt: Attempt) -> None:
        self._failed = deque(each for each in self._failed if (each.name, each.address) != attempt[1:])
