"""Writes a session's batches."""

from __future__ import annotations

import time
from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Reading
from pulseward.subjects.plan import ANONYMOUS
from storage.database import Database
from storage.records import CameraHealth, Transfer, WriteBatch
from storage.schema import alerts, latest, measurements, sessions, utc
from storage.writing.health import storable, store_health
from storage.writing.joining import store_joins
from storage.writing.presence import store_presence
from storage.writing.retention import prune
from storage.writing.sessions import INTERRUPTED, RUNNING, end_session, register_session, stored_session
from storage.writing.sketch import sketch

PRUNE_EVERY_S = 60.0
PRUNE_ROWS = 2_000  # in one write, beyond twice as many as it adds

# Building a statement costs more than running it, so those of every second are built once.
_ADD_READINGS = measurements.insert()
_SET_PROGRESS = sessions.update().where(sessions.c.id == sa.bindparam("number"))
_SET_RUNNING = _SET_PROGRESS.values(state=sa.case((sessions.c.state == INTERRUPTED, RUNNING), else_=sessions.c.state))
_LAST_CAMERAS = sa.select(latest.c.cameras).where(latest.c.session == sa.bindparam("number"))
_SET_LATEST = latest.update().where(latest.c.session == sa.bindparam("number"))


class Recorder:
    """Keeps no state of its own, so a successor can write the same batches again and carry on.

    With `retention_s`, writes also delete a little of what is older than that, in every session.
    """

    def __init__(self, database: Database, session: int, retention_s: float | None = None) -> None:
        self._database = database
        self._session = session
        self._retention_s = retention_s
        self._prune_at_s = 0.0

    def write(self, batches: Sequence[WriteBatch]) -> None:
        """Store batches, oldest first, in one transaction. After a `DatabaseError`, write the same ones again.

        A second that is no later than the last one stored is skipped, so nothing comes back that was erased meanwhile.
        """
        if not batches:
            return
        with self._database.write() as connection:
            # This comes first because it locks the session against a predecessor's last write.
            connection.execute(_SET_RUNNING, {"number": self._session, "written_at": utc(time.time())})
            session = stored_session(connection, self._session)
            new = {batch.second: batch for batch in reversed(batches) if batch.second > session.seconds}
            batches = [new[second] for second in sorted(new)]
            if not batches:
                return
            added = self._store_readings(connection, session.started_at, batches)
            for batch in batches:
                for episode in batch.alerts:
                    self._store_alert(connection, episode)
            store_joins(connection, self._session, session.started_at, [j for batch in batches for j in batch.joins])
            self._store_state(connection, session.started_at, session.last_at, batches)
            store_presence(connection, self._session, session.started_at, session.last_at, batches)
            progress = {
                "number": self._session,
                "lost_readings": max(session.lost_readings, *(batch.lost_readings for batch in batches)),
                "last_at": session.started_at + timedelta(seconds=batches[-1].offset_s),
                "last_second": batches[-1].second,
            }
            connection.execute(_SET_PROGRESS, progress)
            self._prune(connection, PRUNE_ROWS + 2 * added)

    def _store_readings(self, connection: sa.Connection, started_at: datetime, batches: Sequence[WriteBatch]) -> int:
        fresh = {
            (started_at + timedelta(seconds=each.time_s + batch.shift_s), each.subject): each
            for batch in batches
            for each in batch.readings
        }
        if fresh:
            connection.execute(_ADD_READINGS, [self._row(at, each) for (at, _), each in fresh.items()])
        return len(fresh)

    def _row(self, timestamp: datetime, reading: Reading) -> dict[str, object]:
        return {
            **reading.row(),
            **{name: int(value) for name, value in zip("xywh", reading.box, strict=True)},
            "timestamp": timestamp,
            "session": self._session,
            "measured_as": reading.subject,
            "in_zone": not ANONYMOUS.fullmatch(reading.subject),
            "superseded": False,
        }

    def _store_alert(self, connection: sa.Connection, episode: AlertEpisode) -> None:
        """Of a known episode only the end can change here. Joins change its subject."""
        ended_at = None if episode.ended_unix_s is None else utc(episode.ended_unix_s)
        if not connection.execute(sa.select(alerts.c.id).where(alerts.c.id == episode.id)).first():
            names = ("id", "rule", "kind", "camera", "subject", "message", "bpm", "vital", "value")
            row = {name: getattr(episode, name) for name in names}
            times = {"started_at": utc(episode.started_unix_s), "ended_at": ended_at, "ending": episode.ending}
            connection.execute(
                alerts.insert(), {**row, **times, "session": self._session, "measured_as": episode.subject}
            )
        elif ended_at:
            closed = {"ended_at": ended_at, "ending": episode.ending}
            connection.execute(alerts.update().where(alerts.c.id == episode.id), closed)

    def _store_state(
        self, connection: sa.Connection, started_at: datetime, last_at: datetime, batches: Sequence[WriteBatch]
    ) -> None:
        before = connection.scalar(_LAST_CAMERAS, {"number": self._session})
        cameras = [CameraHealth(**each) for each in before or ()]
        store_health(connection, self._session, started_at, last_at, cameras, batches)
        newest = batches[-1]
        state = {
            "cameras": [vars(storable(each)) for each in newest.cameras or cameras],
            "waveforms": {each.subject: sketch(each.waveform) for each in newest.readings if each.waveform},
            "trouble": list(newest.trouble),
        }
        if before is None:
            connection.execute(latest.insert(), {**state, "session": self._session})
        else:
            connection.execute(_SET_LATEST, {**state, "number": self._session})

    def _prune(self, connection: sa.Connection, max_rows: int) -> None:
        if self._retention_s is None or time.monotonic() < self._prune_at_s:
            return
        if prune(connection, utc(max(time.time() - self._retention_s, 0.0)), max_rows):
            self._prune_at_s = time.monotonic() + PRUNE_EVERY_S


class Receiver:
    """Stores transfers, of any session. Taking one twice stores it once."""

    def __init__(self, database: Database, retention_s: float | None = None) -> None:
        self._database, self._retention_s = database, retention_s
        self._recorders: dict[int, Recorder] = {}

    def take(self, transfer: Transfer) -> int:
        """Gives the session's number."""
        session = transfer.session
        number = session if isinstance(session, int) else register_session(self._database, session)
        recorder = self._recorders.setdefault(number, Recorder(self._database, number, self._retention_s))
        recorder.write(transfer.batches)
        if transfer.ending:
            end_session(self._database, number, transfer.ending, transfer.lost_readings)
            del self._recorders[number]
        return number
