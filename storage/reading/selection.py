"""Which part of a database a command is about."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime

import sqlalchemy as sa

from pulseward.records import Status
from pulseward.vitals import Vital
from storage.schema import alerts, camera_health, measurements, presence
from storage.writing.sessions import Session

Conditions = list[sa.ColumnElement[bool]]
SECOND_AT = len("2025-03-01 12:00:") + 1  # in a time's text, which is much cheaper to cut than to parse


@dataclass(frozen=True)
class Selection:
    """What is left out selects everything. `since` is included and `until` is not."""

    session: Session | None = None
    cameras: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    since: datetime | None = None
    until: datetime | None = None
    min_confidence: float | None = None
    statuses: tuple[Status, ...] = ()
    vitals: tuple[Vital, ...] = ()  # a listed reading has a value of one of these
    sample_s: int = 1  # only the readings of one second in this many, which divides a minute

    def of_measurements(self) -> Conditions:
        """Superseded rows are among these, and so are rates below `min_confidence`."""
        row = measurements.c
        if self.sample_s > 1:  # its times come from the index alone, so that the other rows are never fetched
            whole, second = replace(self, sample_s=1), sa.func.substr(sa.cast(row.timestamp, sa.Text), SECOND_AT, 2)
            sampled = second.in_([f"{each:02}" for each in range(0, 60, self.sample_s)])
            times = sa.select(row.timestamp).where(*whole.of_measurements(), sampled)
            return [*replace(whole, since=None, until=None).of_measurements(), row.timestamp.in_(times.correlate(None))]
        conditions = self._shared(measurements)
        since, until = self.since, self.until
        if self.session:  # rows are found by their time; one bound on each side leaves the planner no poor choice
            since = max(since or self.session.started_at, self.session.started_at)
            if until is None or until > self.session.last_at:
                until = None
                conditions.append(row.timestamp <= self.session.last_at)
        if since:
            conditions.append(row.timestamp >= since)
        if until:
            conditions.append(row.timestamp < until)
        if self.subjects:
            conditions.append(row.subject.in_(self.subjects))
        if self.statuses:
            conditions.append(row.status.in_([status.value for status in self.statuses]))
        return conditions

    def of_alerts(self) -> Conditions:
        """The episodes that overlap the time range."""
        conditions = self._shared(alerts)
        if self.subjects:
            conditions.append(alerts.c.subject.in_(self.subjects))
        if self.since:
            conditions.append(alerts.c.ended_at.is_(None) | (alerts.c.ended_at >= self.since))
        if self.until:
            conditions.append(alerts.c.started_at < self.until)
        return conditions

    def of_camera_health(self) -> Conditions:
        return [*self._shared(camera_health), *self._overlapping(camera_health)]

    def of_presence(self) -> Conditions:
        """A zone's presence is that of all its cameras together, so `cameras` does not narrow it."""
        conditions = self._overlapping(presence)
        if self.session:
            conditions.append(presence.c.session == self.session.id)
        if self.subjects:
            conditions.append(presence.c.zone.in_(self.subjects))
        return conditions

    def _overlapping(self, spans: sa.Table) -> Conditions:
        conditions: Conditions = [spans.c.ended_at > self.since] if self.since else []
        if self.until:
            conditions.append(spans.c.started_at < self.until)
        return conditions

    def _shared(self, table: sa.Table) -> Conditions:
        conditions: Conditions = [table.c.session == self.session.id] if self.session else []
        if self.cameras:
            conditions.append(table.c.camera.in_(self.cameras))
        return conditions
