"""The live table's snapshots, read back from a database that a run is writing."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import sqlalchemy as sa

from pulseward.records import Box, Reading, Status, Waveform, ZoneState
from storage.database import Database, DatabaseError
from storage.reading.alerts import list_alerts
from storage.reading.presence import last_zones
from storage.reading.queries import readings
from storage.reading.selection import Selection
from storage.records import ENDED_SHOWN_S, STALE_S, VITAL_COLUMNS, CameraHealth, Snapshot
from storage.schema import latest
from storage.writing.sessions import FINISHED, RUNNING, Session, current_session, find_session
from storage.writing.sketch import SKETCH_HZ


def read_snapshot(database: Database, session: Session, history_s: float) -> Snapshot:
    """The last second that `session` has stored, with the readings of the `history_s` before it."""
    with database.read() as connection:
        state = connection.execute(sa.select(latest).where(latest.c.session == session.id)).first()
        zones = last_zones(connection, session.id, session.last_at)
    cameras, waveforms, trouble = (state.cameras, state.waveforms, state.trouble) if state else ((), {}, ())
    now, earlier = [], []
    for row in readings(database, Selection(session, since=session.last_at - timedelta(seconds=history_s))):
        reading = _reading(row)
        if row["timestamp"] < session.last_at:
            earlier.append(reading)
        else:
            samples = np.array(waveforms.get(reading.subject, ()), float)
            now.append(replace(reading, waveform=Waveform(reading.time_s, SKETCH_HZ, samples)))
    health = tuple(CameraHealth(**each) for each in cameras)
    # A run carries on the alerts that an earlier run left open on its cameras.
    carried = {each.camera for each in health} if session.kind == "run" else set()
    lately = Selection(since=max(session.started_at, session.last_at - timedelta(seconds=ENDED_SHOWN_S)))
    episodes = [
        each.episode() for each in list_alerts(database, lately) if each.session == session.id or each.camera in carried
    ]
    alerts = tuple(each for each in episodes if each.ended_unix_s is None)
    ended = sorted((each for each in episodes if each.ending), key=lambda each: each.ended_unix_s or 0.0)
    return Snapshot(
        session.seconds,
        tuple(now),
        health,
        alerts,
        tuple(trouble),
        lost_readings=session.lost_readings,
        earlier=tuple(earlier),
        title=f"Pulseward {session.kind}, session {session.id}",
        ended_alerts=tuple(ended),
        zones=zones,
    )


def _reading(row: Mapping[str, Any]) -> Reading:
    box = Box(row["x"], row["y"], row["w"], row["h"])
    about = (row["time_s"], row["camera"], row["subject"], Status(row["status"]))
    signs: dict[str, Any] = {
        name: words(row[name]) if words and row[name] else row[name] for name, words in VITAL_COLUMNS.items()
    }
    return Reading(*about, row["bpm"], row["confidence"], box, window_s=row["window_s"], stay=row["stay"], **signs)


class SnapshotReader:
    """Follows one session, or whichever is current. An old rate is never passed off as a live one."""

    def __init__(self, database: Database, session: int | None, history_s: float) -> None:
        self._database = database
        self._wanted = session
        self._history_s = history_s
        self._last: Session | None = None
        self._written_s = self._read_s = 0.0  # on this machine's monotonic clock, since the writer's may differ

    def refresh(self) -> Snapshot:
        try:
            return self._current()
        except DatabaseError as error:
            return Snapshot(self._last.seconds if self._last else 0, trouble=(str(error),))

    @property
    def silent_s(self) -> float:
        """For how long the session that was read last has stored nothing."""
        return time.monotonic() - self._written_s

    def read(self, session: Session) -> Snapshot:
        """Its last second however old, with the earlier ones that have not been given yet."""
        history_s = self._history_s
        now_s = time.monotonic()
        written_s = now_s - max(time.time() - session.written_at.timestamp(), 0.0)
        if self._last and self._last.id == session.id:
            history_s = min(history_s, session.seconds - self._last.seconds)
            if session.written_at != self._last.written_at:
                self._written_s = max(written_s, self._read_s)  # the last read is long ago after an outage
        else:
            self._written_s = written_s
        snapshot = read_snapshot(self._database, session, history_s)
        self._last, self._read_s = session, now_s
        return snapshot

    def _current(self) -> Snapshot:
        session = find_session(self._database, self._wanted) if self._wanted else current_session(self._database)
        if session is None:
            return Snapshot(0, trouble=("No run has started yet.",))
        snapshot = self.read(session)
        if session.state == RUNNING and self.silent_s < STALE_S:
            return snapshot
        if session.state == RUNNING:
            notice = f"The run has stored nothing since {_local(session.written_at)}."
        else:
            notice = f"Not live: the session's state is {session.state}. It ends at {_local(session.last_at)}."
        return replace(
            snapshot,
            readings=snapshot.readings if session.state == FINISHED else (),
            cameras=tuple(replace(each, state="not live", detail="") for each in snapshot.cameras),
            trouble=(notice,),
            zones=tuple(ZoneState(zone.subject) for zone in snapshot.zones),
        )


def _local(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"
