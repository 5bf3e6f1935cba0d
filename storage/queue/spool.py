"""Holds one session's batches until the database has them."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from storage.queue.journal import Journal, Progress
from storage.records import WriteBatch

DEFAULT_MAX_READINGS = 200_000  # over two hours of 24 people
READINGS_PER_WRITE = 5_000


def _weight(batch: WriteBatch) -> int:
    """A second with nobody in view takes room too."""
    return max(len(batch.readings), len(batch.cameras), 1)


def _without_waveforms(batch: WriteBatch) -> WriteBatch:
    return replace(
        batch, readings=tuple(replace(each, waveform=None, regions=None, beats=()) for each in batch.readings)
    )


class Spool:
    """A bounded queue in memory, which its `journal` copies to disk. So a full disk alone loses nothing.

    `offer` gives the same batches again and again until `acknowledge` says that they are stored. Past the bound the
    oldest seconds that are not on offer are dropped and their readings counted; their joins and alerts are kept.
    """

    def __init__(self, max_readings: int = DEFAULT_MAX_READINGS, journal: Journal | None = None) -> None:
        self.journal = journal
        self.weight = self.waiting_readings = self.lost_readings = 0
        self.newest_unix_s = 0.0
        self.ending: str | None = None  # the session's state, once no more batches will come
        self._max_readings = max_readings
        self._queue: deque[WriteBatch] = deque()
        self._offered: list[WriteBatch] = []
        self._dropped: WriteBatch | None = None  # with the joins and alerts of all that were dropped since an offer
        self._newest = 0
        self._unsaved: set[int] = set()  # seconds
        self.unsaved_readings = 0  # those that the journal could not take

    @classmethod
    def left_in(cls, journal: Journal, max_readings: int = DEFAULT_MAX_READINGS) -> Spool:
        """The spool as its run would leave it. What never reached the disk counts as lost."""
        spool = cls(max_readings, journal)
        progress, batches = journal.load()
        spool.lost_readings = progress.lost_readings + progress.unsaved_readings
        spool.newest_unix_s, spool.ending = progress.newest_unix_s, progress.ending
        for batch in batches:
            spool._hold(batch)
        return spool

    def __len__(self) -> int:
        """The number of batches that are not yet acknowledged."""
        return len(self._queue) + len(self._offered)

    def waiting(self) -> list[WriteBatch]:
        return [*self._offered, *filter(None, [self._dropped]), *self._queue]

    def put(self, batch: WriteBatch) -> None:
        if self._queue:  # only the newest second's waveforms are stored
            self._queue[-1] = _without_waveforms(self._queue[-1])
        self._hold(batch)
        if self.journal:
            self.newest_unix_s = self.journal.start.epoch_s + batch.offset_s
            self.journal.append(batch)
            if self.journal.fault:
                self._unsaved.add(batch.second)
                self.unsaved_readings += len(batch.readings)
        while self.weight > self._max_readings and len(self._queue) > 1:
            self._drop_oldest()
        self._note()

    def offer(self) -> list[WriteBatch]:
        """The oldest batches, as many as make one write; none if the spool is empty."""
        if not self._offered and (self._queue or self._dropped):
            if self._dropped and not self._queue:
                self._hold(replace(self._dropped, joins=(), alerts=()))
            self._queue[0], self._dropped = self._with_dropped(self._queue[0]), None
            room = min(READINGS_PER_WRITE, max(self._max_readings // 2, 1))
            while self._queue and room > 0:
                self._offered.append(replace(self._queue.popleft(), lost_readings=self.lost_readings))
                room -= _weight(self._offered[-1])
            if self.journal:
                self.journal.seal()
        return list(self._offered)

    def acknowledge(self) -> None:
        """The batches of the last `offer` are stored."""
        for batch in self._offered:
            self._release(batch)
        self._offered = []
        if self.journal and not self._dropped:
            self.journal.clear_dropped()
        self._note()

    def shed(self, weight: int) -> int:
        """Drop about that much to make room for another session, and give the number of readings lost."""
        wanted, before = self.weight - weight, self.lost_readings
        if self._queue:
            while self._queue and self.weight > wanted:
                self._drop_oldest()
            self._note()
        return self.lost_readings - before

    def expire(self, offset_s: float) -> None:
        """Erase the seconds before that offset. They are not lost: the database would erase them too."""
        count = len(self)
        for batches in (self._offered, self._queue):
            while batches and batches[0].offset_s < offset_s:
                self._release(batches[0])
                del batches[0]
        if self._dropped and self._dropped.offset_s < offset_s:
            self._dropped = None
            if self.journal:
                self.journal.clear_dropped()
        if len(self) < count:
            self._note()

    def end(self, state: str) -> None:
        self.ending = state
        self._note()

    def _hold(self, batch: WriteBatch) -> None:
        self._queue.append(batch)
        self._newest = max(self._newest, batch.second)
        self.weight += _weight(batch)
        self.waiting_readings += len(batch.readings)

    def _release(self, batch: WriteBatch) -> None:
        self.weight -= _weight(batch)
        self.waiting_readings -= len(batch.readings)
        if batch.second in self._unsaved:
            self._unsaved.remove(batch.second)
            self.unsaved_readings -= len(batch.readings)

    def _drop_oldest(self) -> None:
        batch = self._queue.popleft()
        self._release(batch)
        self.lost_readings += len(batch.readings)
        if batch.joins or batch.alerts:
            rest = replace(batch, readings=(), cameras=(), trouble=(), zones=())
            self._dropped = self._with_dropped(rest)
            if self.journal and len(self._dropped.joins + self._dropped.alerts) < DEFAULT_MAX_READINGS:
                self.journal.keep_dropped(rest)

    def _with_dropped(self, batch: WriteBatch) -> WriteBatch:
        if not self._dropped:
            return batch
        kept = slice(-DEFAULT_MAX_READINGS, None)
        joins, alerts = self._dropped.joins + batch.joins, self._dropped.alerts + batch.alerts
        return replace(batch, joins=joins[kept], alerts=alerts[kept])

    def _note(self) -> None:
        if self.journal:
            offered = (self._offered[0].second, self._offered[-1].second) if self._offered else (0, -1)
            first_queued = self._queue[0].second if self._queue else self._newest + 1
            counts = self.lost_readings, self.unsaved_readings
            self.journal.note(Progress(*offered, first_queued, self.newest_unix_s, *counts, self.ending))
