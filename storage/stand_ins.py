"""Reading a database of an earlier release that this user may not migrate: an archive, or a read-only account."""

from __future__ import annotations

import re

import sqlalchemy as sa

from storage.schema import metadata

NOT_ALLOWED = re.compile(r"read-?only|permission denied|must be owner")  # in SQLite's and PostgreSQL's errors


def stand_in_views(connection: sa.Connection) -> list[str]:
    """Statements for temporary views that hide each older table, and add the columns that it lacks as NULL.

    A table that it lacks altogether reads as empty.
    """
    inspector, statements = sa.inspect(connection), []
    quote = connection.dialect.identifier_preparer.quote
    schema = quote(inspector.default_schema_name or "main")
    for name, table in metadata.tables.items():
        stored = {column["name"] for column in inspector.get_columns(name)} if inspector.has_table(name) else set()
        missing = [
            f"CAST(NULL AS {column.type.compile(connection.dialect)}) AS {quote(column.name)}"
            for column in table.columns
            if column.name not in stored
        ]
        if not stored:
            statements.append(f"CREATE TEMPORARY VIEW {name} AS SELECT {', '.join(missing)} WHERE 1 = 0")
        elif missing:
            statements.append(f"CREATE TEMPORARY VIEW {name} AS SELECT *, {', '.join(missing)} FROM {schema}.{name}")
    return statements
