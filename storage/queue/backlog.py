"""All that a run has yet to store: what earlier runs left, and then its own session."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from pulseward.alerts.episode import AlertEpisode
from storage.database import Database
from storage.queue.journal import Journal
from storage.queue.spool import DEFAULT_MAX_READINGS, Spool
from storage.records import SessionStart, Transfer, WriteBatch
from storage.writing.recorder import Receiver
from storage.writing.sessions import INTERRUPTED, register_session


@dataclass
class SpooledSession:
    start: SessionStart
    spool: Spool
    number: int | None = None  # once the database has given one


class Backlog:
    """Sessions are stored one after the other, each under its own number. They share one bound, and the oldest yields.

    `left` are the journals of runs that have gone.
    """

    def __init__(
        self, max_readings: int = DEFAULT_MAX_READINGS, retention_s: float | None = None, left: Iterable[Journal] = ()
    ) -> None:
        self._max_readings, self._retention_s = max_readings, retention_s
        self._sessions: deque[SpooledSession] = deque()
        self._own: SpooledSession | None = None
        self._shed_readings = 0
        self._is_in_doubt = False
        for journal in sorted(left, key=lambda each: each.start.epoch_s):
            spool = Spool.left_in(journal, max_readings)
            spool.ending = spool.ending or INTERRUPTED
            self._sessions.append(SpooledSession(journal.start, spool))

    def __len__(self) -> int:
        """The seconds that wait."""
        return sum(len(each.spool) for each in self._sessions)

    @property
    def session(self) -> int | None:
        """The number of this run's session, once the database has given it."""
        return self._own.number if self._own else None

    @property
    def waiting_readings(self) -> int:
        return sum(each.spool.waiting_readings for each in self._sessions)

    @property
    def unsaved_readings(self) -> int:
        """Those that wait in memory alone."""
        spools = (each.spool for each in self._sessions)
        return sum(spool.unsaved_readings if spool.journal else spool.waiting_readings for spool in spools)

    @property
    def lost_readings(self) -> int:
        """Those that this run has dropped, of any session."""
        return self._shed_readings + (self._own.spool.lost_readings if self._own else 0)

    @property
    def disk_fault(self) -> str:
        journal = self._own.spool.journal if self._own else None
        return journal.fault if journal else ""

    @property
    def newest_unix_s(self) -> float:
        """The time of the last second that any of its sessions measured."""
        return max((each.spool.newest_unix_s for each in self._sessions), default=0.0)

    def episodes(self) -> dict[str, AlertEpisode]:
        """The alerts that wait, by their ids, each as it was last."""
        batches = (batch for each in self._sessions for batch in each.spool.waiting())
        return {episode.id: episode for batch in batches for episode in batch.alerts}

    def begin(self, start: SessionStart, journal: Journal | None = None) -> None:
        self._own = SpooledSession(start, Spool(self._max_readings, journal))
        self._sessions.append(self._own)

    def register(self, database: Database) -> None:
        """Have every session numbered now, in order. Otherwise each is with its first write."""
        for each in self._sessions:
            each.number = each.number or register_session(database, each.start)

    def put(self, batch: WriteBatch) -> None:
        assert self._own is not None
        self._own.spool.put(batch)
        if self._retention_s is not None:
            cutoff_s = self._own.start.epoch_s + batch.offset_s - self._retention_s
            for each in self._sessions:
                each.spool.expire(cutoff_s - each.start.epoch_s)
        excess = sum(each.spool.weight for each in self._sessions) - self._max_readings
        for each in self._sessions:
            if excess > 0 and each is not self._own:
                before = each.spool.weight
                self._shed_readings += each.spool.shed(excess)
                excess -= before - each.spool.weight

    def end(self, state: str) -> None:
        assert self._own is not None
        self._own.spool.end(state)

    def offer(self) -> Transfer | None:
        """The next write. It is the same until `acknowledge`, less what retention erases meanwhile."""
        if not self._sessions:
            return None
        first = self._sessions[0]
        batches = tuple(first.spool.offer())
        session = first.start if self._is_in_doubt else first.number or first.start
        if batches:
            return Transfer(session, batches)
        return Transfer(session, (), first.spool.ending, first.spool.lost_readings) if first.spool.ending else None

    def acknowledge(self, transfer: Transfer, number: int) -> None:
        first = self._sessions[0]
        first.number, self._is_in_doubt = number, False
        first.spool.acknowledge()
        if transfer.ending:
            self._sessions.popleft()
            if first.spool.journal:
                first.spool.journal.delete()

    def doubt(self) -> None:
        """A write has failed. The database may have been restored or pruned, so look the session up again."""
        self._is_in_doubt = True

    def store(self, database: Database) -> None:
        """Store all that waits, from this process."""
        receiver = Receiver(database)
        self.doubt()
        while transfer := self.offer():
            self.acknowledge(transfer, receiver.take(transfer))
