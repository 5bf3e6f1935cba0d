"""Opening a database, bringing its schema up to date, and turning its faults into plain words."""

from __future__ import annotations

import logging
import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Self

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, NoSuchModuleError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from pulseward.errors import PulsewardError
from storage import access_schema, privileges  # noqa: F401 - access_schema adds its tables to `metadata`
from storage.address import describe, parse_address
from storage.archive import connect_to_archive, is_archive, is_unlocked, modified_ns
from storage.error_codes import LASTING_CODES, NOT_ALLOWED_CODES, cause_and_code
from storage.schema import REVISIONS, metadata
from storage.stand_ins import stand_ins, with_stand_ins

TIMEOUT_S = 5.0  # to connect, and to wait for a lock
RETRY_S = 0.05
DEAD_LINK_S = 30  # a server that answers nothing for this long counts as gone
WAL_LIMIT_BYTES = 64 << 20  # the write-ahead log shrinks back to this after a long read
OWNER_ONLY = 0o600
MIGRATION_LOCK = 0x50554C53  # the key of a PostgreSQL advisory lock

# In errors without a code, as SQLite's and libpq's are: the address or the login is wrong, which waiting does not mend.
_LASTING = re.compile(
    r"authentication failed|no password supplied|does not exist|pg_hba|permission denied"
    r"|not a database|malformed|readonly|invalid \w+ (option|value)"
)

log = logging.getLogger("pulseward")


class DatabaseError(PulsewardError):
    """The database is down, locked, full or damaged. The transaction may be tried again."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code  # PostgreSQL's SQLSTATE, if it gave one

    @property
    def may_pass(self) -> bool:
        return not (self.code.startswith(LASTING_CODES) if self.code else _LASTING.search(str(self)))


class Database:
    """An open database. It reconnects by itself, and may be shared between threads."""

    def __init__(self, url: sa.URL, timeout_s: float, archive: Path | None = None) -> None:
        self.name = describe(url)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.is_postgresql = url.get_backend_name() == "postgresql"
        self._url, self._timeout_s, self._archive = url, timeout_s, archive
        self._is_outdated = False
        if archive:  # without a pool, each read sees whether a writer has come since
            connect = partial(connect_to_archive, archive, timeout_s)
            self._engine = sa.create_engine("sqlite://", creator=connect, poolclass=sa.NullPool, hide_parameters=True)
        else:
            self._engine = _sqlite_engine(url, timeout_s) if self.is_sqlite else _server_engine(url, timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    def read_as_it_is(self) -> None:
        """From now on, queries see an older schema as if it had been migrated, and nothing is written."""
        with self.read() as connection:
            entries = stand_ins(connection)

        def rewrite(statement: str, parameters: object, **_: object) -> tuple[str, object]:
            return with_stand_ins(statement, entries), parameters

        sa.event.listen(self._engine, "before_cursor_execute", rewrite, retval=True, named=True)
        self._is_outdated = True

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A connection that never holds up a writer."""
        unlocked = self._archive if self._archive and is_unlocked(self._archive) else None
        before_ns = unlocked and modified_ns(unlocked)
        with self._plain_faults(), self._engine.connect() as connection:
            yield connection
        if unlocked and modified_ns(unlocked) != before_ns:
            raise DatabaseError(f"{self.name} was changed while it was read, so the result may be wrong. Try again.")

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction, committed when the block ends."""
        if self._is_outdated:
            raise DatabaseError(f"{self.name} is read-only until its owner opens it, which upgrades it.")
        with self._plain_faults(), self._engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def maintain(self) -> Iterator[sa.Connection]:
        """A connection for statements that cannot run in a transaction."""
        with self.read() as connection:
            yield connection if self.is_sqlite else connection.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def _plain_faults(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            cause, code = cause_and_code(error.orig, self._url, self._timeout_s)
            cause = " ".join(cause.split()).rstrip(".")
            raise DatabaseError(f"Cannot use the database {self.name}: {cause}.", code) from None
        except PoolTimeoutError:
            raise DatabaseError(f"Cannot use the database {self.name}: all connections to it are busy.") from None


def open_database(address: str | os.PathLike[str], *, create: bool = False, timeout_s: float = TIMEOUT_S) -> Database:
    """Open a URL or a SQLite file, and migrate it. Without `create`, it must be a Pulseward database already."""
    url = parse_address(address)
    archive = None
    if url.get_backend_name() == "sqlite":
        path = Path(str(url.database))
        _find_file(path, create)
        archive = path if not create and is_archive(path) else None
    database = Database(url, timeout_s, archive)
    try:
        with database.read() as connection:
            current = _is_current(connection, database.name, create)
        if database.is_sqlite and create:
            _use_wal(database, timeout_s)
        if not current:
            _migrate_or_stand_in(database, create)
        elif database.is_postgresql:
            _correct_privileges(database)
    except BaseException:
        database.close()
        raise
    return database


def _find_file(path: Path, create: bool) -> None:
    if path.is_dir():
        raise PulsewardError(f"The database {path} is a folder, not a file.")
    if not create:
        if not path.exists():
            raise PulsewardError(f"There is no database at {path}. Name one with --db.")
        return
    try:
        with suppress(FileExistsError):  # SQLite gives its -wal and -shm files the mode of this one
            os.close(os.open(path.resolve(), os.O_CREAT | os.O_EXCL, OWNER_ONLY))
        if not path.stat().st_size:
            path.chmod(OWNER_ONLY)
    except OSError as error:
        raise PulsewardError(f"Cannot create the database {path}: {error.strerror}.") from None


def _use_wal(database: Database, timeout_s: float) -> None:
    """When two runs switch a new file at once, SQLite fails one of them without waiting for the lock."""
    deadline_s = time.monotonic() + timeout_s
    while True:
        try:
            with database.maintain() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except DatabaseError as error:
            if "is locked" not in str(error) or time.monotonic() > deadline_s:
                raise
            time.sleep(RETRY_S)


def _sqlite_engine(url: sa.URL, timeout_s: float) -> sa.Engine:
    def connect() -> sqlite3.Connection:
        existing = f"{Path(str(url.database)).as_uri()}?mode=rw"
        connection = sqlite3.connect(existing, timeout_s, isolation_level=None, check_same_thread=False, uri=True)
        for setting in ("synchronous = FULL", "secure_delete = ON", f"journal_size_limit = {WAL_LIMIT_BYTES}"):
            connection.execute(f"PRAGMA {setting}")
        return connection

    return sa.create_engine(url.set(query={}), creator=connect, hide_parameters=True)


def _server_engine(url: sa.URL, timeout_s: float) -> sa.Engine:
    is_postgresql = url.get_backend_name() == "postgresql"
    if url.drivername == "postgresql+psycopg":
        limits = {
            "connect_timeout": max(round(timeout_s), 2),
            "tcp_user_timeout": DEAD_LINK_S * 1000,
            "keepalives_idle": DEAD_LINK_S,
            "keepalives_interval": round(TIMEOUT_S),
        }
        url = url.update_query_dict({name: str(value) for name, value in limits.items() if name not in url.query})
    try:
        engine = sa.create_engine(url, pool_pre_ping=True, hide_parameters=True)
    except NoSuchModuleError:
        raise PulsewardError(f"Unknown kind of database '{url.drivername}'. Try sqlite or postgresql.") from None
    except ImportError as error:
        advice = "In Pulseward's folder, run: pip install '.[postgres]'" if is_postgresql else "Install it with pip."
        raise PulsewardError(f"The database {describe(url)} needs the driver '{error.name}'. {advice}") from None

    def limit_lock_waits(connection: sa.engine.interfaces.DBAPIConnection, _: object) -> None:
        connection.cursor().execute(f"SET lock_timeout = {round(timeout_s * 1000)}")
        connection.commit()

    if is_postgresql:
        sa.event.listen(engine, "connect", limit_lock_waits)
    return engine


def _is_current(connection: sa.Connection, name: str, create: bool) -> bool:
    """Whether the schema is this release's. One that this release must not touch is refused."""
    tables = set(sa.inspect(connection).get_table_names())
    if "alembic_version" not in tables:
        if not create:
            raise PulsewardError(f"{name} is not a Pulseward database, or nothing has been stored in it yet.")
        if taken := sorted(tables & {*metadata.tables, "readings"}):
            raise PulsewardError(f"{name} belongs to another program: it has a table '{taken[0]}' already.")
        return False
    revision = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if "measurements" not in tables:
        raise PulsewardError(f"{name} belongs to another program, or to a newer release of Pulseward.")
    if revision not in REVISIONS:
        raise PulsewardError(
            f"{name} is from a newer release of Pulseward (schema {revision}; this one knows {REVISIONS[-1]}). "
            "It was left untouched. Upgrade Pulseward to use it."
        )
    return bool(revision == REVISIONS[-1])


def _migrate_or_stand_in(database: Database, create: bool) -> None:
    try:
        _migrate(database)
    except DatabaseError as error:
        is_not_allowed = error.code in NOT_ALLOWED_CODES or "readonly database" in str(error)
        if create or not is_not_allowed:
            raise
        database.read_as_it_is()
        log.info("This user may not upgrade %s, so it is read as it is.", database.name)


def _correct_privileges(database: Database) -> None:
    with database.read() as connection:
        if not privileges.corrections(connection):
            return
    try:
        with database.write() as connection:
            _take_turn(connection)
            privileges.correct(connection)
    except DatabaseError as error:
        log.warning("The tables' owners and privileges stay as they are for now. %s", error)


def _take_turn(connection: sa.Connection) -> None:
    """Two runs may start at once."""
    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))


def _migrate(database: Database) -> None:
    """In one transaction, so that a kill at any moment leaves the database as it was."""
    from alembic import command
    from alembic.config import Config
    from alembic.runtime.migration import MigrationContext
    from alembic.script import ScriptDirectory

    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    with database.write() as connection:
        if database.is_postgresql:
            _take_turn(connection)
            privileges.migrate_beside_measurements(connection)
        config.attributes["connection"] = connection
        revision, began_s = MigrationContext.configure(connection).get_current_revision(), time.monotonic()
        steps = REVISIONS[REVISIONS.index(revision) + 1 :] if revision in REVISIONS else ()  # none in a new database
        for step in steps:
            what = ScriptDirectory.from_config(config).get_revision(step).doc
            log.info("Upgrading %s to schema %s, which is safe to interrupt. It adds: %s", database.name, step, what)
            command.upgrade(config, step)
        command.upgrade(config, "head")
        if database.is_postgresql:
            privileges.correct(connection)
    if steps:
        log.info("Upgraded %s in %.1f s.", database.name, time.monotonic() - began_s)
