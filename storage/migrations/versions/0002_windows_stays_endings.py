"""Breathing, rhythm, variability, presence, windows, stays, alerts' endings, and what resumes a session.

The columns are nullable and have no default, so neither SQLite nor PostgreSQL rewrites a row. Only the small
tables get an index.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

READINGS = (
    "VIEW readings AS"
    " SELECT time_s, camera, subject, status, bpm, confidence, x, y, w, h, session, timestamp, in_zone, window_s, stay,"
    " breaths_pm, breathing, rhythm, rmssd_ms, sdnn_ms"
    " FROM measurements WHERE NOT superseded"
)
# Whoever may use `camera_health` may use the new table, so that their `watch` and `report` keep working.
COPY_GRANTS = """DO $$ DECLARE given record; BEGIN
    FOR given IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = CAST('camera_health' AS regclass) LOOP
        EXECUTE concat('GRANT ', given.privilege_type, ' ON presence TO ',
            CASE WHEN given.grantee = 0 THEN 'PUBLIC' ELSE CAST(CAST(given.grantee AS regrole) AS text) END);
    END LOOP;
END $$"""


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        # A reader locks the view before the table. The other order could deadlock with one.
        op.execute("LOCK TABLE readings")
    op.add_column("measurements", sa.Column("window_s", sa.Double))
    op.add_column("measurements", sa.Column("stay", sa.Integer))
    op.add_column("measurements", sa.Column("breaths_pm", sa.Double))
    op.add_column("measurements", sa.Column("breathing", sa.Text))
    op.add_column("measurements", sa.Column("rhythm", sa.Text))
    op.add_column("measurements", sa.Column("rmssd_ms", sa.Double))
    op.add_column("measurements", sa.Column("sdnn_ms", sa.Double))
    op.add_column("joins", sa.Column("since", sa.DateTime(timezone=True)))
    op.add_column("joins", sa.Column("stay", sa.Integer))
    op.add_column("alerts", sa.Column("ending", sa.Text))
    op.add_column("alerts", sa.Column("vital", sa.Text))
    op.add_column("alerts", sa.Column("value", sa.Double))
    op.add_column("sessions", sa.Column("last_second", sa.Integer))
    op.add_column("sessions", sa.Column("process", sa.Text))
    op.add_column("sessions", sa.Column("spool", sa.Text))
    op.add_column("sessions", sa.Column("moves", sa.JSON))
    op.create_table(
        "presence",
        sa.Column("ended_at", sa.DateTime(timezone=True), primary_key=True),
        sa.Column("session", sa.Integer, primary_key=True),
        sa.Column("zone", sa.Text, primary_key=True),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
    op.create_index("joins_by_subject", "joins", ["session", "subject", "timestamp"])
    op.create_index("alerts_by_subject", "alerts", ["session", "subject", "started_at"])
    if op.get_bind().dialect.name == "postgresql":  # replacing keeps the grants, and users' views of this one
        op.execute(f"CREATE OR REPLACE {READINGS}")
        op.execute(COPY_GRANTS)
    else:
        op.execute("DROP VIEW IF EXISTS readings")
        op.execute(f"CREATE {READINGS}")
