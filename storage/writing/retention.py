"""Deletes what is too old, a little at a time."""

from __future__ import annotations

from datetime import datetime

import sqlalchemy as sa

from storage.access.acknowledgements import drop_acknowledgements
from storage.schema import alerts, camera_health, joins, latest, measurements, presence, sessions
from storage.writing.sessions import RUNNING

# All are indexed.
AGES = (measurements.c.timestamp, camera_health.c.ended_at, presence.c.ended_at, joins.c.timestamp, alerts.c.ended_at)
PRUNING_LOCK = 0x5052554E  # the key of a PostgreSQL advisory lock


def prune(connection: sa.Connection, cutoff: datetime, max_rows: int) -> bool:
    """Delete about `max_rows` of each table's oldest rows from before `cutoff`, and say whether that was all."""
    if connection.dialect.name == "postgresql" and not connection.scalar(
        sa.select(sa.func.pg_try_advisory_xact_lock(PRUNING_LOCK))
    ):
        return False  # another run is at it, and waiting for its rows would hold up this one
    done = True
    for age in AGES:
        edge = connection.scalar(sa.select(age).where(age < cutoff).order_by(age).offset(max_rows).limit(1))
        connection.execute(sa.delete(age.table).where(age < cutoff if edge is None else age <= edge))
        done = done and edge is None
    drop_acknowledgements(connection)
    if done:
        with_alerts = sa.exists().where(alerts.c.session == sessions.c.id)
        expired = (sessions.c.last_at < cutoff, sessions.c.state != RUNNING, ~with_alerts)
        connection.execute(latest.delete().where(latest.c.session.in_(sa.select(sessions.c.id).where(*expired))))
        connection.execute(sessions.delete().where(*expired))
    return done
