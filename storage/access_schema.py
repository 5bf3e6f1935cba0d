"""The web view's tables. Their names are unlikely to meet those of a user's own tables in the same database."""

from __future__ import annotations

import sqlalchemy as sa

from storage.schema import UtcTime, Words, metadata


def _accounts(name: str) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column("name", Words, primary_key=True),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("created_at", UtcTime, nullable=False),
    )


users = _accounts("web_users")
tokens = _accounts("web_tokens")

logins = sa.Table(
    "web_logins",
    metadata,
    sa.Column("hash", sa.Text, primary_key=True),
    sa.Column("name", Words, nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False),
)

acknowledgements = sa.Table(
    "alert_acknowledgements",
    metadata,
    sa.Column("alert", sa.String(255), primary_key=True),
    sa.Column("acknowledged_by", Words, nullable=False),
    sa.Column("acknowledged_at", UtcTime, nullable=False),
)
