"""Erasing a subject, a session or a time range, so that it cannot be read back from the database's files."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import sqlalchemy as sa

from pulseward.errors import PulsewardError, PulsewardWarning
from storage.access.acknowledgements import drop_acknowledgements
from storage.database import Database, DatabaseError
from storage.erasing.postgres_wipe import wipe_postgresql
from storage.reading.queries import require_one_person
from storage.reading.selection import Conditions, Selection
from storage.schema import alerts, camera_health, joins, latest, measurements, presence, sessions
from storage.writing.sessions import RUNNING


@dataclass(frozen=True)
class Erasure:
    """How many of each."""

    readings: int
    alerts: int
    camera_spans: int
    sessions: int
    presence_spans: int = 0


def plan_erasure(database: Database, selection: Selection) -> Erasure:
    """What `erase` would delete now."""
    for subject in selection.subjects:
        require_one_person(database, selection, subject)
    with database.read() as connection:
        counts = (sa.select(sa.func.count()).select_from(table).where(*rows) for table, rows in _doomed(selection))
        return Erasure(*(connection.execute(count).scalar_one() for count in counts))


def erase(database: Database, selection: Selection) -> Erasure:
    """Delete the rows, in one transaction. Their bytes are gone only after `wipe`."""
    with database.write() as connection:
        _erase_joins(connection, selection)
        _erase_waveforms(connection, selection)
        counts = [connection.execute(table.delete().where(*rows)).rowcount for table, rows in _doomed(selection)]
        drop_acknowledgements(connection)
    return Erasure(*counts)


def wipe(database: Database) -> None:
    """Rewrite the database's files without the remains of deleted rows. A run's writes wait meanwhile."""
    if database.is_postgresql:
        wipe_postgresql(database)
    elif database.is_sqlite:
        with database.maintain() as connection:
            connection.exec_driver_sql("VACUUM")
            if connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar():
                raise DatabaseError(f"Another program is in the middle of reading {database.name}.")
    else:
        message = "The rows are deleted. Use the database's own tools to clear them from its files."
        warnings.warn(message, PulsewardWarning, stacklevel=2)


def _doomed(selection: Selection) -> list[tuple[sa.Table, Conditions]]:
    """In the order of `Erasure`'s fields."""
    session = selection.session
    narrowed = selection.subjects or selection.since or selection.until
    if not session and not narrowed:
        raise PulsewardError("Say what to forget, with --subject, --session, --since or --until.")
    if session and not narrowed and session.state == RUNNING:
        raise PulsewardError(f"Session {session.id} is still running. Stop it first, or forget a part with --until.")
    return [
        (measurements, selection.of_measurements()),
        (alerts, selection.of_alerts()),
        (camera_health, [sa.false()] if selection.subjects else selection.of_camera_health()),
        (sessions, [sessions.c.id == session.id] if session and not narrowed else [sa.false()]),
        (presence, selection.of_presence()),
    ]


def _erase_joins(connection: sa.Connection, selection: Selection) -> None:
    rows: Conditions = [joins.c.session == selection.session.id] if selection.session else []
    if selection.since:
        rows.append(joins.c.timestamp >= selection.since)
    if selection.until:
        rows.append(joins.c.timestamp < selection.until)
    if selection.subjects:
        names = sa.select(measurements.c.session, measurements.c.measured_as).where(*selection.of_measurements())
        rows.append(
            sa.tuple_(joins.c.session, joins.c.subject).in_(names) | joins.c.joined_into.in_(selection.subjects)
        )
    connection.execute(joins.delete().where(*rows))


def _erase_waveforms(connection: sa.Connection, selection: Selection) -> None:
    """Everyone's, in each session that loses a reading. A session that is running has new ones a second later."""
    touched = latest.c.session.in_(sa.select(measurements.c.session).where(*selection.of_measurements()))
    connection.execute(latest.update().where(touched).values(waveforms={}))
    whole_sessions = sa.select(sessions.c.id).where(*dict(_doomed(selection))[sessions])
    connection.execute(latest.delete().where(latest.c.session.in_(whole_sessions)))
