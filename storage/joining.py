"""Moves a subject's past under the subject that it was joined into, and back after a mistake. No row is deleted."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from pulseward.records import Join
from pulseward.subjects.plan import ANONYMOUS
from storage.schema import alerts, joins, measurements

_row = measurements.c


class _Link(NamedTuple):
    at: datetime
    into: str
    since: datetime | None  # earlier readings are left where they are
    stay: int | None


class _Links:
    """A session's joins that stand, from `since` on."""

    def __init__(self, connection: sa.Connection, session: int, since: datetime) -> None:
        standing = (joins.c.session == session, joins.c.timestamp >= since, joins.c.undone_at.is_(None))
        self._onward: dict[str, list[_Link]] = {}
        for join in connection.execute(sa.select(joins).where(*standing).order_by(joins.c.timestamp)):
            link = _Link(join.timestamp, join.joined_into, join.since, join.stay)
            self._onward.setdefault(join.subject, []).append(link)

    def path(self, subject: str, measured_at: datetime) -> list[_Link]:
        """The joins that carry what was measured as `subject` at that time, in their order."""
        path: list[_Link] = []
        at = measured_at
        while link := next((each for each in self._onward.get(subject, ()) if each.at >= at), None):
            if link in path or (link.since and measured_at < link.since):
                break
            path.append(link)
            subject, at = link.into, link.at
        return path

    def follow(self, subject: str, measured_at: datetime) -> str:
        """The subject that what was measured as `subject` at that time belongs to."""
        path = self.path(subject, measured_at)
        return path[-1].into if path else subject


def store_joins(connection: sa.Connection, session: int, started_at: datetime, made: Sequence[Join]) -> None:
    """Store and apply the joins that are new. The readings up to their times must be stored already.

    A join of a subject into itself takes back that subject's last join.
    """
    for time_s in sorted({join.time_s for join in made}):
        at = started_at + timedelta(seconds=time_s)
        fresh = []
        for join in (each for each in made if each.time_s == time_s):
            key = {"timestamp": at, "session": session, "subject": join.subject}
            if join.subject == join.into:
                _take_back(connection, session, join.subject, started_at, at)
            elif not connection.execute(sa.select(joins).filter_by(**key)).first():
                since = None if join.since_s is None else started_at + timedelta(seconds=join.since_s)
                connection.execute(joins.insert(), {**key, "joined_into": join.into, "since": since, "stay": join.stay})
                fresh.append(join.subject)
        links = _Links(connection, session, at)
        for subject in fresh:
            for link in links.path(subject, at):
                _move(connection, session, subject, link._replace(since=link.since or started_at))
                subject = link.into


def final_subject(connection: sa.Connection, subject: str, session: int | None) -> tuple[int, str] | None:
    """The session in which `subject` was last joined, and the subject that its readings are under now."""
    query = sa.select(joins).where(joins.c.subject == subject, joins.c.undone_at.is_(None))
    if session is not None:
        query = query.where(joins.c.session == session)
    join = connection.execute(query.order_by(joins.c.timestamp.desc())).first()
    if join is None:
        return None
    return join.session, _Links(connection, join.session, join.timestamp).follow(subject, join.timestamp)


def _named(subject: str, stay: int | None) -> dict[str, object]:
    return {"subject": subject, "in_zone": not ANONYMOUS.fullmatch(subject), "stay": stay}


def _move(connection: sa.Connection, session: int, subject: str, link: _Link) -> None:
    until, into, since, stay = link
    past = (_row.subject == subject, _row.session == session, _row.timestamp.between(since, until))
    first = connection.scalar(sa.select(_row.timestamp).where(*past).order_by(_row.timestamp).limit(1))
    if first is not None:
        connection.execute(measurements.update().where(*past).values(_named(into, stay)))
        _elect(connection, session, into, first, until)
    raised = (alerts.c.session == session, alerts.c.subject == subject, alerts.c.started_at.between(since, until))
    connection.execute(alerts.update().where(*raised).values(subject=into))


def _take_back(connection: sa.Connection, session: int, subject: str, since: datetime, at: datetime) -> None:
    during = (joins.c.session == session, joins.c.timestamp.between(since, at))
    last_first = sa.select(joins).where(*during, joins.c.subject == subject).order_by(joins.c.timestamp.desc())
    mistake = connection.execute(last_first.where(joins.c.timestamp < at)).first()
    if mistake is None or mistake.undone_at is not None:
        return
    until = mistake.timestamp
    holders = [link.into for link in _Links(connection, session, until).path(subject, until)]
    connection.execute(joins.update().filter_by(timestamp=until, session=session, subject=subject).values(undone_at=at))
    links = _Links(connection, session, since)

    held = (_row.subject.in_(holders), _row.session == session, _row.timestamp.between(since, until))
    ever_joined = _row.measured_as.in_(sa.select(joins.c.subject).where(*during))
    rows = connection.execute(sa.select(_row.timestamp, _row.measured_as, _row.subject).where(*held, ever_joined))
    moved = [
        {"at": timestamp, "name": name, **_named(owner, stay=None)}  # a zone is never joined into another subject
        for timestamp, name, holder in rows
        if (owner := links.follow(name, timestamp)) != holder
    ]
    if moved:
        one = (_row.timestamp == sa.bindparam("at"), _row.session == session, _row.measured_as == sa.bindparam("name"))
        connection.execute(measurements.update().where(*one), moved)
        first = min(each["at"] for each in moved)
        for owner in {*holders, *(each["subject"] for each in moved)}:
            _elect(connection, session, owner, first, until)
    raised = sa.select(alerts).where(alerts.c.session == session, alerts.c.subject.in_(holders))
    for alert in connection.execute(raised).all():
        owner = links.follow(alert.measured_as, alert.started_at)
        connection.execute(alerts.update().filter_by(id=alert.id).values(subject=owner))


def _elect(connection: sa.Connection, session: int, subject: str, since: datetime, until: datetime) -> None:
    """Leave one of a subject's rows standing in each second: a rate, then the more confident, then its own."""
    rival = measurements.alias("rival").c
    mine, theirs = (
        sa.tuple_(
            sa.case((each.bpm.is_(None), -1.0), else_=each.confidence), each.measured_as == subject, each.measured_as
        )
        for each in (_row, rival)
    )
    same_second = (rival.subject == subject, rival.session == session, rival.timestamp == _row.timestamp)
    beaten = sa.exists().where(*same_second, theirs > mine)
    rows = (_row.subject == subject, _row.session == session, _row.timestamp.between(since, until))
    connection.execute(measurements.update().where(*rows, _row.superseded != beaten).values(superseded=beaten))
