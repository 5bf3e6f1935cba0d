"""The batches that wait for the database: those that earlier runs left, and then the run's own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from pulseward.alerts.episode import AlertEpisode
from storage.database import Database
from storage.queue.encoding import restore
from storage.queue.file import BATCHES, OPEN_ALERTS, PROGRESS, STARTS, Item, Lanes
from storage.queue.queue import Queue
from storage.queue.spool import DEFAULT_MAX_READINGS
from storage.records import SessionStart, Transfer, WriteBatch
from storage.writing.recorder import Receiver
from storage.writing.sessions import INTERRUPTED, register_session

READINGS_PER_WRITE = 5_000
MAX_EMPTIED_SECONDS = 200_000  # that wait beyond the bound, for the sake of their joins and alerts


@dataclass
class Progress:
    waiting_readings: int = 0  # the next run counts as lost those that it does not find on disk
    lost_readings: int = 0
    newest_unix_s: float = 0.0
    ending: str | None = None  # the session's state, once its run has stopped


@dataclass
class QueuedSession:
    start: SessionStart
    progress: Progress
    batches: dict[str, Item]  # its lane
    number: int | None = None  # once the database has given one

    @property
    def missing_readings(self) -> int:
        return max(self.progress.waiting_readings - sum(item.readings for item in self.batches.values()), 0)


def read_sessions(lanes: Lanes) -> list[QueuedSession]:
    """The sessions in lanes that were read from the file, oldest first. Their batches are restored in place."""
    starts = {key: restore(SessionStart, item.record) for key, item in lanes[STARTS].items()}
    progress = {key: restore(Progress, item.record) for key, item in lanes[PROGRESS].items()}
    sessions = []
    for uuid in {*starts, *progress, *(name.removeprefix(BATCHES) for name in lanes if name.startswith(BATCHES))}:
        batches, epoch_s = lanes[BATCHES + uuid], 0.0
        for item in batches.values():
            item.record = restore(WriteBatch, item.record)
            epoch_s = item.unix_s - item.record.offset_s if item.record else epoch_s
        # Only damage loses a start. If the database knows the session, the uuid is all that matters.
        start = starts.get(uuid) or SessionStart(uuid, "run", epoch_s, "unknown", {}, None, "", "", 0, epoch_s)
        sessions.append(QueuedSession(start, progress.get(uuid) or Progress(), batches))
    return sorted(sessions, key=lambda session: session.start.epoch_s)


class Batches:
    """Sessions are stored one after the other, each under its own number.

    They share one bound. Past it, the oldest seconds that are not on offer are dropped and their readings counted.
    The joins and alerts of those seconds are kept.
    """

    def __init__(
        self, queue: Queue, max_readings: int = DEFAULT_MAX_READINGS, retention_s: float | None = None
    ) -> None:
        self.queue, self._max_readings, self._retention_s = queue, max_readings, retention_s
        self.lost_readings = 0  # those that this run has dropped, of any session
        self._own: QueuedSession | None = None
        self._newest: WriteBatch | None = None  # with its waveforms, which no older second needs
        self._offered: list[str] = []  # keys in the first session
        self._is_in_doubt = False
        with queue.transaction:
            self._sessions = read_sessions(queue.lanes)
            for session in self._sessions:
                session.progress.lost_readings += session.missing_readings
                session.progress.ending = session.progress.ending or INTERRUPTED
                for key in [key for key, item in session.batches.items() if item.record is None]:
                    del session.batches[key]
                session.progress.waiting_readings = sum(item.readings for item in session.batches.values())
            self._weight = sum(_weight(item.record) for _, item in self._waiting())
            self._note_progress()

    def __len__(self) -> int:
        """The seconds that wait."""
        return sum(len(session.batches) for session in self._sessions)

    @property
    def session(self) -> int | None:
        """The number of this run's session, once the database has given it."""
        return self._own.number if self._own else None

    @property
    def waiting_readings(self) -> int:
        return sum(session.progress.waiting_readings for session in self._sessions)

    @property
    def unsaved_readings(self) -> int:
        """Those that wait in memory alone."""
        return sum(item.readings for _, item in self._waiting() if not self.queue.is_saved(item))

    @property
    def newest_unix_s(self) -> float:
        """The time of the last second that any of the sessions measured."""
        return max((session.progress.newest_unix_s for session in self._sessions), default=0.0)

    def left_open(self, stored: Iterable[AlertEpisode]) -> list[AlertEpisode]:
        """The alerts that earlier runs left open. `stored` are those of the database, which may be behind."""
        kept = (restore(AlertEpisode, item.record) for item in self.queue.lanes[OPEN_ALERTS].values())
        episodes = {episode.id: episode for episode in (*stored, *kept) if episode}
        ended = {episode.id for _, item in self._waiting() for episode in item.record.alerts if episode.ending}
        return [episode for episode in episodes.values() if episode.id not in ended]

    def begin(self, start: SessionStart) -> None:
        self._own = QueuedSession(start, Progress(), self.queue.lanes[BATCHES + start.uuid])
        self._sessions.append(self._own)
        self.queue.put(STARTS, start.uuid, start)
        self._note_progress()

    def register(self, database: Database) -> None:
        """Have every session numbered now, in order. Otherwise each is with its first write."""
        for session in self._sessions:
            session.number = session.number or register_session(database, session.start)

    def put(self, batch: WriteBatch) -> None:
        assert self._own is not None
        self._newest = batch
        lane, unix_s = BATCHES + self._own.start.uuid, self._own.start.epoch_s + batch.offset_s
        bare = tuple(replace(reading, waveform=None, regions=None, beats=()) for reading in batch.readings)
        with self.queue.transaction:
            self.queue.put(lane, str(batch.second), replace(batch, readings=bare), unix_s, len(bare))
            self._weight += _weight(batch)
            self._own.progress.waiting_readings += len(bare)
            self._own.progress.newest_unix_s = unix_s
            if self._retention_s is not None:
                self._expire(unix_s - self._retention_s)
            self._drop_excess()
            self._note_progress()

    def end(self, state: str) -> None:
        assert self._own is not None
        self._own.progress.ending = state
        self._note_progress()

    def offer(self) -> Transfer | None:
        """The next write. It is the same until `acknowledge`, less what retention erases meanwhile."""
        if not self._sessions:
            return None
        first = self._sessions[0]
        self._offered = [key for key in self._offered if key in first.batches]
        if not self._offered:
            room = min(READINGS_PER_WRITE, max(self._max_readings // 2, 1))
            for key, item in first.batches.items():
                self._offered.append(key)
                if (room := room - _weight(item.record)) <= 0:
                    break
        batches = [first.batches[key].record for key in self._offered]
        if batches and first is self._own and self._newest and batches[-1].second == self._newest.second:
            batches[-1] = self._newest
        session = first.start if self._is_in_doubt else first.number or first.start
        lost, ending = first.progress.lost_readings, first.progress.ending
        if batches:
            return Transfer(session, tuple(replace(batch, lost_readings=lost) for batch in batches))
        return Transfer(session, (), ending, lost) if ending else None

    def acknowledge(self, transfer: Transfer, number: int) -> None:
        """The last offer is stored, under that session number."""
        first = self._sessions[0]
        first.number, self._is_in_doubt = number, False
        with self.queue.transaction:
            for key in self._offered:
                self._release(first, key)
            self._offered = []
            if transfer.ending:
                self._sessions.remove(first)
                self.queue.lanes[STARTS].pop(first.start.uuid, None)
            self._note_progress()

    def doubt(self) -> None:
        """A write has failed. The database may have been restored or pruned, so look the session up again."""
        self._is_in_doubt = True

    def store(self, database: Database) -> None:
        """Store all that waits, from this process."""
        receiver = Receiver(database)
        self.doubt()
        while transfer := self.offer():
            self.acknowledge(transfer, receiver.take(transfer))

    def _waiting(self) -> Iterator[tuple[QueuedSession, Item]]:
        return ((session, item) for session in self._sessions for item in session.batches.values())

    def _release(self, session: QueuedSession, key: str) -> None:
        if item := session.batches.pop(key, None):
            self._weight -= _weight(item.record)
            session.progress.waiting_readings -= item.readings

    def _expire(self, cutoff_unix_s: float) -> None:
        """Those seconds are not lost: the database would erase them too."""
        for session in self._sessions:
            for item in list(takewhile(lambda item: item.unix_s < cutoff_unix_s, session.batches.values())):
                self._release(session, item.key)

    def _drop_excess(self) -> None:
        """Neither the seconds on offer nor the newest one."""
        doomed, excess = [], self._weight - self._max_readings
        on_offer = sum(key in self._sessions[0].batches for key in self._offered)
        for session, item in islice(self._waiting(), on_offer, len(self) - 1):
            if excess <= 0:
                break
            if weight := _weight(item.record):
                doomed.append((session, item))
                excess -= weight
        for session, item in doomed:
            emptied = replace(item.record, readings=(), cameras=(), trouble=(), zones=())
            if _weight(emptied) or len(self) > self._max_readings + MAX_EMPTIED_SECONDS:
                del session.batches[item.key]
            else:
                self.queue.put(item.lane, item.key, emptied)
            self._weight -= _weight(item.record)
            session.progress.waiting_readings -= item.readings
            session.progress.lost_readings += item.readings
            self.lost_readings += item.readings

    def _note_progress(self) -> None:
        self.queue.keep(PROGRESS, {session.start.uuid: replace(session.progress) for session in self._sessions})


def _weight(batch: WriteBatch) -> int:
    """A second with nobody in view takes room too, unless only its joins and alerts are left."""
    return max(len(batch.readings), len(batch.cameras), 0 if batch.joins or batch.alerts else 1)
