"""Holds batches until the database has them."""

from __future__ import annotations

import threading
from collections import deque
from dataclasses import replace

from storage.records import WriteBatch

DEFAULT_MAX_READINGS = 200_000  # over two hours of 24 people
READINGS_PER_WRITE = 5_000


def _weight(batch: WriteBatch) -> int:
    """A second with nobody in view takes room too."""
    return max(len(batch.readings), len(batch.cameras), 1)


def _without_waveforms(batch: WriteBatch) -> WriteBatch:
    return replace(batch, readings=tuple(replace(each, waveform=None, regions=None) for each in batch.readings))


class Spool:
    """A bounded queue in memory, safe to share between threads.

    `offer` gives the same batches again and again until `acknowledge` says that they are stored. Past the bound the
    oldest seconds that are not on offer are dropped and their readings counted; their joins and alerts are kept.
    """

    def __init__(self, max_readings: int = DEFAULT_MAX_READINGS) -> None:
        self._max_readings = max_readings
        self._lock = threading.Lock()
        self._queue: deque[WriteBatch] = deque()
        self._offered: list[WriteBatch] = []
        self._weight = 0
        self.waiting_readings = 0
        self.lost_readings = 0

    def __len__(self) -> int:
        """The number of batches that are not yet acknowledged."""
        with self._lock:
            return len(self._queue) + len(self._offered)

    def put(self, batch: WriteBatch) -> None:
        with self._lock:
            if self._queue:  # only the newest second's waveforms are stored
                self._queue[-1] = _without_waveforms(self._queue[-1])
            self._queue.append(batch)
            self._weight += _weight(batch)
            self.waiting_readings += len(batch.readings)
            while self._weight > self._max_readings and len(self._queue) > 1:
                self._drop_oldest()

    def offer(self) -> list[WriteBatch]:
        """The oldest batches, as many as make one write; none if the spool is empty."""
        with self._lock:
            if not self._offered:
                room = min(READINGS_PER_WRITE, max(self._max_readings // 2, 1))
                while self._queue and room > 0:
                    self._offered.append(replace(self._queue.popleft(), lost_readings=self.lost_readings))
                    room -= _weight(self._offered[-1])
            return list(self._offered)

    def acknowledge(self) -> None:
        """The batches of the last `offer` are stored."""
        with self._lock:
            for batch in self._offered:
                self._release(batch)
            self._offered = []

    def _release(self, batch: WriteBatch) -> None:
        self._weight -= _weight(batch)
        self.waiting_readings -= len(batch.readings)

    def _drop_oldest(self) -> None:
        dropped, heir = self._queue.popleft(), self._queue[0]
        self._release(dropped)
        self.lost_readings += len(dropped.readings)
        if dropped.joins or dropped.alerts:
            kept = slice(-self._max_readings, None)
            joins, alerts = dropped.joins + heir.joins, dropped.alerts + heir.alerts
            self._queue[0] = replace(heir, joins=joins[kept], alerts=alerts[kept])
