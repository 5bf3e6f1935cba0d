"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "sessions",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("uuid", sa.String(32), nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("started_at", TIME, nullable=False),
        sa.Column("last_at", TIME, nullable=False),
        sa.Column("lost_readings", sa.BigInteger, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("config", sa.JSON),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("pid", sa.Integer, nullable=False),
        sa.Column("process_started_at", TIME, nullable=False),
        sa.Column("written_at", TIME, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "measurements",
        sa.Column("timestamp", TIME, primary_key=True),
        sa.Column("session", sa.Integer, primary_key=True),
        sa.Column("measured_as", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("in_zone", sa.Boolean, nullable=False),
        sa.Column("superseded", sa.Boolean, nullable=False),
        sa.Column("time_s", sa.Double, nullable=False),
        sa.Column("camera", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("bpm", sa.Double),
        sa.Column("confidence", sa.Double, nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in "xywh"),
        sqlite_with_rowid=False,
    )
    op.create_index("measurements_by_subject", "measurements", ["subject", "timestamp"])
    op.execute(
        "CREATE VIEW readings AS"
        " SELECT time_s, camera, subject, status, bpm, confidence, x, y, w, h, session, timestamp, in_zone"
        " FROM measurements WHERE NOT superseded"
    )
    op.create_table(
        "joins",
        sa.Column("timestamp", TIME, primary_key=True),
        sa.Column("session", sa.Integer, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("joined_into", sa.Text, nullable=False),
        sa.Column("undone_at", TIME),
    )
    op.create_table(
        "alerts",
        sa.Column("id", sa.String(255), primary_key=True),
        sa.Column("session", sa.Integer, nullable=False),
        sa.Column("rule", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("camera", sa.Text, nullable=False),
        sa.Column("subject", sa.Text),
        sa.Column("measured_as", sa.Text),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("bpm", sa.Double),
        sa.Column("started_at", TIME, nullable=False),
        sa.Column("ended_at", TIME),
    )
    op.create_index("alerts_by_end", "alerts", ["ended_at"])
    op.create_table(
        "camera_health",
        sa.Column("ended_at", TIME, primary_key=True),
        sa.Column("session", sa.Integer, primary_key=True),
        sa.Column("camera", sa.Text, primary_key=True),
        sa.Column("started_at", TIME, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("fps", sa.Double, nullable=False),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("frames", "dropped", "errors")),
    )
    op.create_table(
        "latest",
        sa.Column("session", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("cameras", sa.JSON, nullable=False),
        sa.Column("waveforms", sa.JSON, nullable=False),
        sa.Column("trouble", sa.JSON, nullable=False),
    )
