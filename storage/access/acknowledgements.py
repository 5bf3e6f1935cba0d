"""Who has taken on an alert. An acknowledgement lasts as long as its alert's row, and does not end the episode."""

from __future__ import annotations

import time

import sqlalchemy as sa

from storage.access_schema import acknowledgements
from storage.database import Database
from storage.schema import Words, alerts, utc


def acknowledge(database: Database, alert_id: str, name: str) -> bool:
    """False if there is no such alert. The first acknowledgement stands."""
    with database.write() as connection:
        alert = sa.select(alerts.c.id).where(alerts.c.id == sa.literal(alert_id, Words))
        if connection.scalar(alert.with_for_update()) is None:  # locked against a colleague, and against `forget`
            return False
        if not connection.scalar(sa.select(sa.exists().where(acknowledgements.c.alert == alert_id))):
            row = {"alert": alert_id, "acknowledged_by": name, "acknowledged_at": utc(time.time())}
            connection.execute(acknowledgements.insert(), row)
    return True


def drop_acknowledgements(connection: sa.Connection) -> None:
    """Those whose alerts have been deleted."""
    connection.execute(acknowledgements.delete().where(~sa.exists().where(alerts.c.id == acknowledgements.c.alert)))
