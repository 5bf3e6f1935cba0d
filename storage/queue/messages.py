"""The alert messages that wait for one outlet."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice

from storage.queue.file import MESSAGES
from storage.queue.queue import Queue

MAX_WAITING_ALERTS = 10_000


@dataclass(frozen=True)
class Message:
    payload: Mapping[str, object]
    since_s: float = field(default_factory=time.monotonic)

    @property
    def key(self) -> str:
        """The same in every attempt, also in a later run's."""
        return f"{self.payload['id']}-{self.payload['event']}"

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.since_s


class Messages:
    """An outlet's bounded lane of the queue, safe to share between threads."""

    def __init__(self, queue: Queue, outlet: str, retention_s: float | None = None) -> None:
        self.lost = 0  # given up
        self._queue, self._lane, self._retention_s = queue, MESSAGES + outlet.lower(), retention_s or math.inf
        self._items, self._lock = queue.lanes[self._lane], threading.RLock()

    def __len__(self) -> int:
        return len(self._items)

    def count_saved(self) -> int:
        """How many of those that wait a later run would send."""
        self._queue.flush()
        return sum(map(self._queue.is_saved, self._items.copy().values()))

    def put(self, message: Message) -> None:
        with self._lock:
            if message.key not in self._items:
                if len(self) >= MAX_WAITING_ALERTS:
                    self.settle(next(islice(self._items, 1, None)), delivered=False)  # the first may be on its way
                self._queue.put(self._lane, message.key, message.payload)

    def first(self) -> Message | None:
        """The next to send. It stays until it is settled, or until retention or `forget` erases it."""
        with self._lock:
            while item := next(iter(self._items.values()), None):
                message, is_erased = Message(item.record, item.since_s), self._queue.is_erased(item)
                if not is_erased and message.age_s < self._retention_s:
                    return message
                self.settle(item.key, delivered=is_erased)
            return None

    def take(self) -> Message | None:
        """As `first`, for the thread that sends: the message is saved before it goes, and `forget` is noticed."""
        if self._items:
            self._queue.save()
        return self.first()

    def settle(self, key: str, delivered: bool) -> None:
        with self._lock:
            if self._items.pop(key, None) and not delivered:
                self.lost += 1
        self._queue.save(wait=False)
