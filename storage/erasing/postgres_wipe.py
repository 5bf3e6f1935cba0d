"""Clears deleted rows from PostgreSQL's files: the tables, their indexes and the planner's statistics.

`VACUUM FULL` succeeds also where it copies deleted rows, which it does while any older transaction could see them.
So such transactions are waited for, and each rewritten table's `relfrozenxid` must show that none was left.
"""

from __future__ import annotations

import time
from collections.abc import Sequence

import sqlalchemy as sa

from storage.database import RETRY_S, Database, DatabaseError
from storage.schema import UtcTime, metadata, utc

_STATISTICS = ("pg_catalog.pg_statistic",)  # behind pg_stats: the commonest names and rates of each column

_NEW_TRANSACTION = sa.text("SELECT mod(txid_current(), 4294967296)::text")  # as the 32 bits that rows carry
_PATIENCE_S = sa.text("SELECT setting::float / 1000 FROM pg_settings WHERE name = 'lock_timeout'")
_OWNS_TABLES = sa.text(
    "SELECT bool_and(pg_has_role(relowner, 'USAGE')) FROM pg_class WHERE oid = ANY(CAST(:tables AS regclass[]))"
)
_OWNS_DATABASE = sa.text("SELECT pg_has_role(datdba, 'USAGE') FROM pg_database WHERE datname = current_database()")
_STILL_OLD = sa.text(
    "SELECT relname FROM pg_class "
    "WHERE oid = ANY(CAST(:tables AS regclass[])) AND age(relfrozenxid) > age(CAST(:fence AS xid))"
)
# A writer counts in any database of the server; a reader only in this one, or on a standby. A plain VACUUM never does.
_OLDER = sa.text("""
    SELECT concat('a transaction of process ', pid, ' (', concat_ws(', ', usename, nullif(application_name, '')), ')')
    FROM pg_stat_activity
    WHERE pid <> pg_backend_pid() AND pid NOT IN (SELECT pid FROM pg_stat_progress_vacuum) AND (
        age(backend_xid) > age(CAST(:fence AS xid))
        OR age(backend_xmin) > age(CAST(:fence AS xid)) AND coalesce(datname = current_database(), true)
    )
    UNION ALL
    SELECT 'the prepared transaction ' || gid FROM pg_prepared_xacts WHERE age(transaction) > age(CAST(:fence AS xid))
    UNION ALL
    SELECT 'the replication slot ' || slot_name FROM pg_replication_slots
    WHERE age(xmin) > age(CAST(:fence AS xid)) OR :catalogue AND age(catalog_xmin) > age(CAST(:fence AS xid))
""")


def wipe_postgresql(database: Database) -> None:
    """Raises `DatabaseError`, with the cause, unless all that was deleted before the call is gone."""
    tables = list(metadata.tables)
    with database.read() as connection:
        if not connection.scalar(_OWNS_TABLES, {"tables": tables}):
            raise DatabaseError(f"Only the owner of the tables in {database.name} can rewrite them.")
        owns_database = connection.scalar(_OWNS_DATABASE)
    try:
        _rewrite(database, tables)
    finally:  # anyone who may read a table may read its statistics, so those go even if the files must wait
        for table in metadata.tables.values():
            _renew_statistics(database, table)
    if not owns_database:
        raise DatabaseError(
            f"The tables are rewritten, but only the owner of the database {database.name} can rewrite "
            "pg_statistic, whose file may hold old samples of names and rates."
        )
    _rewrite(database, _STATISTICS)


def _rewrite(database: Database, tables: Sequence[str]) -> None:
    with database.maintain() as connection:
        fence = connection.scalar(_NEW_TRANSACTION)
        deadline_s = time.monotonic() + connection.execute(_PATIENCE_S).scalar_one()
        while older := connection.scalars(_OLDER, {"fence": fence, "catalogue": tables == _STATISTICS}).all():
            if time.monotonic() > deadline_s:
                raise DatabaseError(f"PostgreSQL keeps the deleted rows of {database.name} for {'; '.join(older[:5])}.")
            time.sleep(RETRY_S)
        connection.exec_driver_sql(f"VACUUM FULL {', '.join(tables)}")
        if kept := connection.scalars(_STILL_OLD, {"tables": list(tables), "fence": fence}).all():
            raise DatabaseError(
                f"PostgreSQL may have kept deleted rows in {', '.join(kept)} of {database.name}, "
                "for a standby or because vacuum_defer_cleanup_age is set."
            )


def _renew_statistics(database: Database, table: sa.Table) -> None:
    """ANALYZE leaves an empty table's old statistics alone. It is shown a blank row, which nobody else ever sees."""
    with database.write() as connection:
        is_empty = not connection.scalar(sa.select(sa.exists().select_from(table)))
        blank = {column.name: _blank(column) for column in table.columns if not column.nullable}
        if is_empty:
            connection.execute(table.insert().values(blank))
        connection.exec_driver_sql(f"ANALYZE {table.name}")
        if is_empty:
            connection.execute(table.delete().where(*(key == blank[key.name] for key in table.primary_key)))


def _blank(column: sa.Column[object]) -> object:
    if isinstance(column.type, UtcTime):
        return utc(0)
    kind = column.type.impl_instance if isinstance(column.type, sa.TypeDecorator) else column.type
    return {} if isinstance(kind, sa.JSON) else kind.python_type()
