"""Alembic migrations. A new one goes in `versions`, and its revision at the end of `storage.schema.REVISIONS`."""
