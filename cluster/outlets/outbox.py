"""The alert messages that wait for one receiver."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from cluster.outlets.messages import Message
from storage.queue.shelf import Shelf

MAX_WAITING_ALERTS = 10_000


@dataclass(frozen=True, eq=False)
class Letter:
    message: Message
    since_s: float  # by `time.monotonic`

    @property
    def key(self) -> str:
        """The same in every attempt, also in a later run's."""
        return f"{self.message['id']}-{self.message['event']}"

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.since_s


class Outbox:
    """A bounded queue, safe to share between threads. It begins with what an earlier run left on `shelf`."""

    def __init__(self, shelf: Shelf | None = None, retention_s: float | None = None) -> None:
        self.lost = 0  # given up
        self._shelf, self._retention_s = shelf or Shelf(), retention_s or math.inf
        self._lock = threading.RLock()
        self._letters = deque(
            Letter(each.record, time.monotonic() - max(time.time() - each.unix_s, 0.0)) for each in self._shelf.left
        )
        self._shelf.left = []

    def __len__(self) -> int:
        return len(self._letters)

    @property
    def shelved(self) -> int:
        """How many of those that wait a later run would send."""
        with self._lock:
            return sum(letter.key in self._shelf for letter in self._letters)

    def put(self, message: Message) -> None:
        letter = Letter(message, time.monotonic())
        with self._lock:
            if letter.key not in self._shelf:
                if len(self._letters) >= MAX_WAITING_ALERTS:
                    self.settle(self._letters[1], delivered=False)  # the oldest that is not being sent
                self._shelf.put(letter.key, message)
                self._letters.append(letter)

    def first(self) -> Letter | None:
        """The next to send. It stays until it is settled, or until retention or `forget` erases it."""
        with self._lock:
            while self._letters:
                letter = self._letters[0]
                is_erased = self._shelf.is_erased(letter.key)
                if not is_erased and letter.age_s < self._retention_s:
                    return letter
                self.settle(letter, delivered=is_erased)
            return None

    def settle(self, letter: Letter, delivered: bool) -> None:
        with self._lock, suppress(ValueError):
            self._letters.remove(letter)
            self._shelf.remove(letter.key)
            self.lost += not delivered
