"""Moves a subject's past under the subject that it was joined into, and back after a mistake. No row is deleted.

Whose a row is follows from the joins alone. So rows can be moved a few with each write, newest first, and a write
costs the same however long the past is. A session's `moves` are the stretches that have yet to be looked through.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from pulseward.records import Join
from pulseward.subjects.plan import ANONYMOUS
from pulseward.vitals import VITALS
from storage.database import Database
from storage.schema import alerts, joins, measurements, sessions

MOVE_ROWS = 1_000  # that one write looks through
_MOVES = sa.select(sessions.c.moves).where(sessions.c.id == sa.bindparam("session"))
TICK = timedelta(microseconds=1)

_row = measurements.c


class _Link(NamedTuple):
    at: datetime
    into: str
    since: datetime | None  # earlier readings are left where they are
    stay: int | None


class _Move(NamedTuple):
    """Rows of `holder` between these times may be another subject's."""

    holder: str
    since: datetime
    until: datetime


class _Links:
    """A session's joins that stand, from `since` on. Each subject's are read when they are first needed."""

    def __init__(self, connection: sa.Connection, session: int, since: datetime) -> None:
        self._connection = connection
        self._standing = (joins.c.session == session, joins.c.timestamp >= since, joins.c.undone_at.is_(None))
        self._onward: dict[str, list[_Link]] = {}

    def path(self, subject: str, measured_at: datetime) -> list[_Link]:
        """The joins that carry what was measured as `subject` at that time, in their order."""
        path: list[_Link] = []
        at = measured_at
        while link := self._next(subject, at):
            if link in path or (link.since and measured_at < link.since):
                break
            path.append(link)
            subject, at = link.into, link.at
        return path

    def follow(self, subject: str, measured_at: datetime) -> tuple[str, int | None]:
        """The subject that what was measured as `subject` at that time belongs to, and the stay that a join gave it."""
        path = self.path(subject, measured_at)
        return (path[-1].into, path[-1].stay) if path else (subject, None)

    def _next(self, subject: str, at: datetime) -> _Link | None:
        if subject not in self._onward:
            query = sa.select(joins.c.timestamp, joins.c.joined_into, joins.c.since, joins.c.stay)
            query = query.where(*self._standing, joins.c.subject == subject).order_by(joins.c.timestamp)
            self._onward[subject] = [_Link(*row) for row in self._connection.execute(query)]
        links = self._onward[subject]
        place = bisect_left(links, at, key=lambda link: link.at)
        return links[place] if place < len(links) else None


def store_joins(connection: sa.Connection, session: int, started_at: datetime, made: Sequence[Join]) -> bool:
    """Store the joins that are new, move some rows, and say whether all are in place. The session must be locked.

    The readings up to the joins' times must be stored already. A join of a subject into itself takes back that
    subject's last join.
    """
    stored = connection.scalar(_MOVES, {"session": session}) or ()
    moves = [_Move(holder, *map(datetime.fromisoformat, times)) for holder, *times in stored]
    for join in sorted(made, key=lambda each: each.time_s):
        at = started_at + timedelta(seconds=join.time_s)
        key = {"timestamp": at, "session": session, "subject": join.subject}
        if join.subject == join.into:
            moves += _take_back(connection, session, join.subject, started_at, at)
        elif not connection.execute(sa.select(joins).filter_by(**key)).first():
            since = None if join.since_s is None else started_at + timedelta(seconds=join.since_s)
            connection.execute(joins.insert(), {**key, "joined_into": join.into, "since": since, "stay": join.stay})
            moves.append(_Move(join.subject, since or started_at, at))
    if not moves:
        return True
    moves.sort(key=lambda move: move.until)
    room = MOVE_ROWS
    while moves and room > 0:
        seen, rest = _move_newest(connection, session, moves.pop(), room)
        room -= seen
        moves += [rest] if rest else []
    left = [[move.holder, move.since.isoformat(), move.until.isoformat()] for move in moves]
    connection.execute(sessions.update().where(sessions.c.id == session).values(moves=left or None))
    return not moves


def finish_joins(database: Database, session: int) -> None:
    """Move all the rows that are not yet in place, in short transactions."""
    is_done = False
    while not is_done:
        with database.write() as connection:
            start = sa.select(sessions.c.started_at).where(sessions.c.id == session).with_for_update()
            started_at = connection.scalar(start)
            is_done = started_at is None or store_joins(connection, session, started_at, ())


def final_subject(connection: sa.Connection, subject: str, session: int | None) -> tuple[int, str] | None:
    """The session in which `subject` was last joined, and the subject that its readings are under now."""
    query = sa.select(joins).where(joins.c.subject == subject, joins.c.undone_at.is_(None))
    if session is not None:
        query = query.where(joins.c.session == session)
    join = connection.execute(query.order_by(joins.c.timestamp.desc())).first()
    if join is None:
        return None
    return join.session, _Links(connection, join.session, join.timestamp).follow(subject, join.timestamp)[0]


def _take_back(
    connection: sa.Connection, session: int, subject: str, started_at: datetime, at: datetime
) -> list[_Move]:
    earlier = sa.select(joins).where(joins.c.session == session, joins.c.subject == subject, joins.c.timestamp < at)
    mistake = connection.execute(earlier.order_by(joins.c.timestamp.desc()).limit(1)).first()
    if mistake is None or mistake.undone_at is not None:
        return []
    until = mistake.timestamp
    holders = [link.into for link in _Links(connection, session, until).path(subject, until)]
    connection.execute(joins.update().filter_by(timestamp=until, session=session, subject=subject).values(undone_at=at))
    return [_Move(holder, mistake.since or started_at, until) for holder in holders]


def _move_newest(connection: sa.Connection, session: int, move: _Move, most: int) -> tuple[int, _Move | None]:
    """Give about `most` rows, and the alerts of their time, to their owners. Gives their number, and what is left."""
    holder, since, until = move
    held = (_row.subject == holder, _row.session == session)
    newest_first = sa.select(_row.timestamp).where(*held, _row.timestamp.between(since, until))
    edge = connection.scalar(newest_first.order_by(_row.timestamp.desc()).offset(most).limit(1))
    first = edge or since
    links = _Links(connection, session, first)
    stretch = sa.select(_row.timestamp, _row.measured_as).where(*held, _row.timestamp.between(first, until))
    rows = connection.execute(stretch).all()
    moved = defaultdict(list)
    for timestamp, name in rows:
        if (place := links.follow(name, timestamp))[0] != holder:
            moved[name, *place].append(timestamp)
    for (name, owner, stay), times in moved.items():
        these = measurements.update().where(
            _row.timestamp.in_(times), _row.session == session, _row.measured_as == name
        )
        connection.execute(these.values(subject=owner, in_zone=not ANONYMOUS.fullmatch(owner), stay=stay))
        _elect(connection, session, (holder, owner), times)
    raised = (alerts.c.subject == holder, alerts.c.session == session, alerts.c.started_at.between(first, until))
    for alert in connection.execute(sa.select(alerts).where(*raised)).all():
        if (owner := links.follow(alert.measured_as, alert.started_at)[0]) != holder:
            connection.execute(alerts.update().filter_by(id=alert.id).values(subject=owner))
    return len(rows), move._replace(until=edge - TICK) if edge else None


def _elect(connection: sa.Connection, session: int, subjects: Sequence[str], times: Sequence[datetime]) -> None:
    """Leave one of each subject's rows standing at those times: the surer rate, then more signs, then its own."""
    rival = measurements.alias("rival").c
    mine, theirs = (
        sa.tuple_(
            sa.case((each.bpm.is_(None), -1.0), else_=each.confidence),
            sum((sa.case((each[vital.column].is_(None), 0), else_=1) for vital in VITALS), sa.literal(0)),
            each.measured_as == each.subject,
            each.measured_as,
        )
        for each in (_row, rival)
    )
    same_second = (rival.subject == _row.subject, rival.session == session, rival.timestamp == _row.timestamp)
    beaten = sa.exists().where(*same_second, theirs > mine)
    rows = (_row.subject.in_(subjects), _row.session == session, _row.timestamp.in_(times))
    connection.execute(measurements.update().where(*rows, _row.superseded != beaten).values(superseded=beaten))
