"""The tables, as docs/results.md describes them. A change here needs a migration."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from storage.records import VITAL_COLUMNS

REVISIONS = ("0001", "0002", "0003")  # of the migrations, oldest first
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def utc(unix_s: float) -> datetime:
    """A Unix time as it is stored: in UTC, to the millisecond."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=round(unix_s * 1000))


class UtcTime(sa.TypeDecorator[datetime]):
    """An instant. SQLite has no time zones, and holds the text of its UTC time."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Words(sa.TypeDecorator[str]):
    """Text from outside. A NUL, or a byte of a file name that is not UTF-8, would make every retry of a write fail."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and _UNSTORABLE.sub("\ufffd", value)


metadata = sa.MetaData()

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("uuid", sa.String(32), nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("started_at", UtcTime, nullable=False),
    sa.Column("last_at", UtcTime, nullable=False),
    sa.Column("lost_readings", sa.BigInteger, nullable=False),
    sa.Column("method", Words, nullable=False),
    sa.Column("settings", sa.JSON, nullable=False),
    sa.Column("config", sa.JSON(none_as_null=True)),
    sa.Column("version", sa.Text, nullable=False),
    sa.Column("host", Words, nullable=False),
    sa.Column("pid", sa.Integer, nullable=False),
    sa.Column("process_started_at", UtcTime, nullable=False),
    sa.Column("written_at", UtcTime, nullable=False),
    sa.Column("last_second", sa.Integer),
    sa.Column("process", sa.Text),
    sa.Column("spool", Words),
    sa.Column("moves", sa.JSON(none_as_null=True)),
    sqlite_autoincrement=True,  # the number of a forgotten session is never given out again
)

# Keyed by time first: a session, a time range and the oldest rows are each one stretch of the table.
measurements = sa.Table(
    "measurements",
    metadata,
    sa.Column("timestamp", UtcTime, primary_key=True),
    sa.Column("session", sa.Integer, primary_key=True),
    sa.Column("measured_as", Words, primary_key=True),
    sa.Column("subject", Words, nullable=False),
    sa.Column("in_zone", sa.Boolean, nullable=False),
    sa.Column("superseded", sa.Boolean, nullable=False),
    sa.Column("time_s", sa.Double, nullable=False),
    sa.Column("camera", Words, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("bpm", sa.Double),
    sa.Column("confidence", sa.Double, nullable=False),
    *(sa.Column(name, sa.Integer, nullable=False) for name in "xywh"),
    sa.Column("window_s", sa.Double),
    sa.Column("stay", sa.Integer),
    *(sa.Column(name, sa.Text() if words else sa.Double()) for name, words in VITAL_COLUMNS.items()),
    sa.Index("measurements_by_subject", "subject", "timestamp"),
    sqlite_with_rowid=False,
)

joins = sa.Table(
    "joins",
    metadata,
    sa.Column("timestamp", UtcTime, primary_key=True),
    sa.Column("session", sa.Integer, primary_key=True),
    sa.Column("subject", Words, primary_key=True),
    sa.Column("joined_into", Words, nullable=False),
    sa.Column("undone_at", UtcTime),
    sa.Column("since", UtcTime),
    sa.Column("stay", sa.Integer),
    sa.Index("joins_by_subject", "session", "subject", "timestamp"),
)

alerts = sa.Table(
    "alerts",
    metadata,
    sa.Column("id", sa.String(255), primary_key=True),
    sa.Column("session", sa.Integer, nullable=False),
    sa.Column("rule", Words, nullable=False),
    sa.Column("kind", Words, nullable=False),
    sa.Column("camera", Words, nullable=False),
    sa.Column("subject", Words),
    sa.Column("measured_as", Words),
    sa.Column("message", Words, nullable=False),
    sa.Column("bpm", sa.Double),
    sa.Column("started_at", UtcTime, nullable=False),
    sa.Column("ended_at", UtcTime),
    sa.Column("ending", sa.Text),
    sa.Column("vital", sa.Text),
    sa.Column("value", sa.Double),
    sa.Index("alerts_by_end", "ended_at"),
    sa.Index("alerts_by_subject", "session", "subject", "started_at"),
)

camera_health = sa.Table(
    "camera_health",
    metadata,
    sa.Column("ended_at", UtcTime, primary_key=True),
    sa.Column("session", sa.Integer, primary_key=True),
    sa.Column("camera", Words, primary_key=True),
    sa.Column("started_at", UtcTime, nullable=False),
    sa.Column("state", Words, nullable=False),
    sa.Column("detail", Words, nullable=False),
    sa.Column("fps", sa.Double, nullable=False),
    *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("frames", "dropped", "errors")),
)

presence = sa.Table(
    "presence",
    metadata,
    sa.Column("ended_at", UtcTime, primary_key=True),
    sa.Column("session", sa.Integer, primary_key=True),
    sa.Column("zone", Words, primary_key=True),
    sa.Column("started_at", UtcTime, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
)

latest = sa.Table(
    "latest",
    metadata,
    sa.Column("session", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("cameras", sa.JSON, nullable=False),
    sa.Column("waveforms", sa.JSON, nullable=False),
    sa.Column("trouble", sa.JSON, nullable=False),
)
