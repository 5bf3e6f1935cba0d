"""Moves a subject's past under the subject that it was joined into. No row is deleted."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from pulseward.records import Join
from pulseward.subjects.plan import ANONYMOUS
from storage.schema import alerts, joins, measurements


def store_joins(connection: sa.Connection, session: int, started_at: datetime, made: Sequence[Join]) -> None:
    """Store and apply the joins that are new. The readings up to their times must be stored already."""
    same_second = {(join.time_s, join.subject): join.into for join in made}
    for join in sorted(made, key=lambda each: each.time_s):
        key = {"timestamp": started_at + timedelta(seconds=join.time_s), "session": session, "subject": join.subject}
        if connection.execute(sa.select(joins).filter_by(**key)).first():
            continue
        connection.execute(joins.insert(), {**key, "joined_into": join.into})
        into, passed = join.into, {join.subject}
        while into not in passed and (join.time_s, into) in same_second:
            passed.add(into)
            into = same_second[join.time_s, into]
        if into not in passed:
            _move(connection, session, join.subject, into, started_at, started_at + timedelta(seconds=join.time_s))


def final_subject(connection: sa.Connection, subject: str, session: int | None) -> tuple[int, str] | None:
    """The session in which `subject` was last joined, and the subject that its readings are under now."""
    query = sa.select(joins).order_by(joins.c.timestamp.desc())
    if session is not None:
        query = query.where(joins.c.session == session)
    join = connection.execute(query.where(joins.c.subject == subject)).first()
    passed = {subject}
    found = None
    while join and join.joined_into not in passed:
        found = join.session, join.joined_into
        passed.add(join.joined_into)
        onward = (joins.c.session == join.session, joins.c.timestamp >= join.timestamp)
        join = connection.execute(query.where(joins.c.subject == join.joined_into, *onward)).first()
    return found


def _move(connection: sa.Connection, session: int, subject: str, into: str, since: datetime, until: datetime) -> None:
    row, rival = measurements.c, measurements.alias("rival").c
    past = (row.session == session, row.timestamp.between(since, until))
    first = connection.scalar(
        sa.select(row.timestamp).where(row.subject == subject, *past).order_by("timestamp").limit(1)
    )
    if first is not None:
        # The joined subject may have days of history: look only at the seconds that the two share.
        past = (row.session == session, row.timestamp.between(first, until))
        same_second = (rival.session == row.session, rival.timestamp == row.timestamp, ~rival.superseded)
        merit, rival_merit = (sa.case((each.bpm.is_(None), -1.0), else_=each.confidence) for each in (row, rival))
        for loser, winner, beaten in ((subject, into, rival_merit >= merit), (into, subject, rival_merit > merit)):
            lost = sa.exists().where(rival.subject == winner, *same_second, beaten)
            connection.execute(measurements.update().where(row.subject == loser, *past, lost).values(superseded=True))
        renamed = measurements.update().values(subject=into, in_zone=not ANONYMOUS.fullmatch(into))
        connection.execute(renamed.where(row.subject == subject, *past))
    raised = (alerts.c.session == session, alerts.c.subject == subject, alerts.c.started_at <= until)
    connection.execute(alerts.update().where(*raised).values(subject=into))
