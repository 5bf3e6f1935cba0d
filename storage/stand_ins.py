"""Reading a database of an earlier release that this user may not migrate: an archive, a standby, a reader's account.

Nothing can be created there, not even a temporary view. So each query is given a WITH clause whose entries hide the
older tables.
"""

from __future__ import annotations

import re

import sqlalchemy as sa

from storage.schema import metadata

_QUERY_START = re.compile(r"\s*(?:WITH\s|(?=\(*SELECT\s))")


def stand_ins(connection: sa.Connection) -> list[str]:
    """An entry for each older table, with the columns that it lacks as NULL. A table that is missing reads as empty."""
    inspector, entries = sa.inspect(connection), []
    quote = connection.dialect.identifier_preparer.quote
    schema = "main." if connection.dialect.name == "sqlite" else ""  # or SQLite takes the entry for a recursive one
    for name, table in metadata.tables.items():
        stored = {column["name"] for column in inspector.get_columns(name)} if inspector.has_table(name) else set()
        missing = ", ".join(
            f"CAST(NULL AS {column.type.compile(connection.dialect)}) AS {quote(column.name)}"
            for column in table.columns
            if column.name not in stored
        )
        if not stored:
            entries.append(f"{name} AS (SELECT {missing} WHERE 1 = 0)")
        elif missing:
            entries.append(f"{name} AS NOT MATERIALIZED (SELECT *, {missing} FROM {schema}{name})")
    return entries


def with_stand_ins(statement: str, entries: list[str]) -> str:
    start = _QUERY_START.match(statement)
    if not (start and entries):
        return statement
    joint = ", " if "WITH" in start[0] else " "
    return f"WITH {', '.join(entries)}{joint}{statement[start.end() :]}"
