"""Reading alert episodes."""

from __future__ import annotations

from dataclasses import dataclass, fields
from datetime import datetime

import sqlalchemy as sa

from pulseward.alerts.episode import AlertEpisode, Ending
from storage.access_schema import acknowledgements
from storage.database import Database
from storage.reading.selection import Selection
from storage.schema import Words, alerts, sessions
from storage.writing.sessions import RUNNING


@dataclass(frozen=True)
class StoredAlert:
    """A row of `alerts`. `session` is the one in which the episode began."""

    id: str
    session: int
    rule: str
    kind: str
    camera: str
    subject: str | None
    message: str
    bpm: float | None
    started_at: datetime
    ended_at: datetime | None
    ending: str | None  # None while it is open, and if a release that kept no endings closed it
    vital: str | None = None
    value: float | None = None
    acknowledged_by: str | None = None
    acknowledged_at: datetime | None = None

    @property
    def seconds(self) -> int | None:
        return round((self.ended_at - self.started_at).total_seconds()) if self.ended_at else None

    def episode(self) -> AlertEpisode:
        started_s, ended_s = self.started_at.timestamp(), self.ended_at.timestamp() if self.ended_at else None
        about = (self.rule, self.kind, self.camera, self.subject, self.message)
        ending = Ending(self.ending) if self.ending else None
        return AlertEpisode(*about, started_s, ended_s, self.bpm, self.id, ending, self.vital, self.value)


def list_alerts(database: Database, selection: Selection, only_open: bool = False) -> list[StoredAlert]:
    """The episodes that overlap the selection, oldest first."""
    return _load(database, *selection.of_alerts(), *([alerts.c.ended_at.is_(None)] if only_open else []))


def find_alert(database: Database, alert_id: str) -> StoredAlert | None:
    return next(iter(_load(database, alerts.c.id == sa.literal(alert_id, Words))), None)


def open_alerts(database: Database) -> list[AlertEpisode]:
    """The episodes that ended runs left open, for a new run to carry on. Call this once its session has a number."""
    ended = sa.select(sessions.c.id).where(sessions.c.state != RUNNING)
    return [each.episode() for each in _load(database, alerts.c.ended_at.is_(None), alerts.c.session.in_(ended))]


def _load(database: Database, *conditions: sa.ColumnElement[bool]) -> list[StoredAlert]:
    joined = alerts.outerjoin(acknowledgements, acknowledgements.c.alert == alerts.c.id)
    columns = {column.name: column for column in joined.columns}
    query = sa.select(*(columns[each.name] for each in fields(StoredAlert))).select_from(joined).where(*conditions)
    with database.read() as connection:
        found = [StoredAlert(*row) for row in connection.execute(query)]
    return sorted(found, key=lambda each: (each.started_at, each.rule, each.subject or "", each.camera))
