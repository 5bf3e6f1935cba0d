"""The web view's users, tokens and logins, and who acknowledged each alert."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

# Alerts are read, pruned and erased together with their acknowledgements. Nobody is granted the other tables.
COPY_GRANTS = """DO $$ DECLARE given record; BEGIN
    FOR given IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = CAST('alerts' AS regclass) LOOP
        EXECUTE concat('GRANT ', given.privilege_type, ' ON alert_acknowledgements TO ',
            CASE WHEN given.grantee = 0 THEN 'PUBLIC' ELSE CAST(CAST(given.grantee AS regrole) AS text) END);
    END LOOP;
END $$"""


def upgrade() -> None:
    for accounts in ("web_users", "web_tokens"):
        op.create_table(
            accounts,
            sa.Column("name", sa.Text, primary_key=True),
            sa.Column("role", sa.Text, nullable=False),
            sa.Column("hash", sa.Text, nullable=False),
            sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        )
    op.create_table(
        "web_logins",
        sa.Column("hash", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "alert_acknowledgements",
        sa.Column("alert", sa.String(255), primary_key=True),
        sa.Column("acknowledged_by", sa.Text, nullable=False),
        sa.Column("acknowledged_at", sa.DateTime(timezone=True), nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute(COPY_GRANTS)
