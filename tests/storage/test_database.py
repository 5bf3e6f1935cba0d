import os
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

import storage.migrations
from pulseward.errors import PulsewardError
from storage.address import parse_address
from storage.database import open_database
from storage.reading.queries import READING_COLUMNS
from storage.schema import REVISIONS, metadata
from tests.storage.postgres import PASSWORD
from tests.storage.samples import batch, found, record, sql
from tests.support import ROOT


def test_the_migrations_build_the_schema(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        inspector = sa.inspect(connection)
        for name, table in metadata.tables.items():
            assert inspector.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys()
        in_view = [column["name"] for column in inspector.get_columns("readings")]
        assert in_view == [*READING_COLUMNS[:12], "in_zone", *READING_COLUMNS[12:]]


def test_every_revision_is_listed():
    scripts = ScriptDirectory(Path(storage.migrations.__file__).parent)
    assert tuple(script.revision for script in scripts.walk_revisions())[::-1] == REVISIONS


def test_every_column_is_documented():
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    names = {*metadata.tables, *(column.name for table in metadata.tables.values() for column in table.columns)}
    assert {name for name in names if f"`{name}`" not in page} == set()


def test_runs_that_start_at_once_share_one_schema(url):
    def start(_):
        with open_database(url, create=True, timeout_s=60) as database:
            return record(database, [batch(1, "bed-1")])

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(start, range(3))) == [1, 2, 3]


@pytest.mark.parametrize("create", [False, True])
def test_a_newer_database_is_refused(database, url, create):
    sql(database, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(PulsewardError, match=r"newer release.*9999"):
        open_database(url, create=create)
    assert sql(database, "SELECT * FROM alembic_version") == [("9999",)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [("UPDATE alembic_version SET version_num = '9999'", "newer"), ("DROP TABLE alembic_version", "another program")],
)
def test_a_refused_file_keeps_its_bytes(tmp_path, change, cause):
    path = tmp_path / "other.db"
    with open_database(path, create=True) as database:
        sql(database, change)
        with database.maintain() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = DELETE")
    before = path.read_bytes()
    with pytest.raises(PulsewardError, match=cause):
        open_database(path, create=True)
    assert path.read_bytes() == before


def test_reading_creates_nothing(url, tmp_path):
    for _ in range(2):
        with pytest.raises(PulsewardError, match=r"no database|not a Pulseward database"):
            open_database(url)
    assert list(tmp_path.iterdir()) == []


def test_sqlite_files_are_in_wal_mode_and_private(tmp_path):
    usual = os.umask(0)
    try:
        with open_database(tmp_path / "ward #1 100%?.db", create=True) as database:
            record(database, [batch(1, "bed-1")])
            assert sql(database, "PRAGMA journal_mode") == [("wal",)]
            assert [stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()] == [0o600] * 3
    finally:
        os.umask(usual)


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("{}", "is a folder"),
        ("{}/missing/a.db", "Cannot create.*No such file"),
        ("{}/notes.txt", "not a database"),
        ("sqlite://readings.db", "three slashes"),
        ("sqlite:///:memory:", "needs a file"),
        ("", "must be a file's path"),
        ("nonsense://127.0.0.1/a", "Unknown kind"),
        ("postgresql+pg8000://127.0.0.1/a", "needs the driver"),
    ],
)
def test_bad_addresses_name_the_cause(tmp_path, address, cause):
    (tmp_path / "notes.txt").write_text("These are somebody's notes. " * 20)
    with pytest.raises(PulsewardError, match=cause):
        open_database(address.format(tmp_path), create=True)


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://pulseward:hunter2@127.0.0.1:{}/postgres",
        "postgresql://pulseward:p@hunter2#/%@127.0.0.1:{}/postgres",
        "postgresql://pulseward@127.0.0.1:{}/postgres?password=hunter2",
        "postgresql://pulseward:hunter2@127.0.0.1:port/postgres",
        "postgresql:/pulseward:hunter2@127.0.0.1:{}/postgres",
        "host=127.0.0.1 port={} password=hunter2",
    ],
)
def test_no_message_holds_a_password(postgres_server, address):
    with pytest.raises(PulsewardError) as refusal:
        open_database(address.format(postgres_server.port))
    assert "hunter2" not in str(refusal.value)


def test_a_path_survives_as_the_url_that_actors_are_given(tmp_path):
    path = tmp_path / "ward #1 100%?.db"
    assert parse_address(parse_address(path).render_as_string(hide_password=False)).database == str(path)


def test_a_password_may_hold_the_signs_of_a_url():
    url = parse_address("postgres://me:a@b#c/d%25@127.0.0.1/ward")
    assert (url.drivername, url.password, url.host) == ("postgresql+psycopg", "a@b#c/d%", "127.0.0.1")


def test_what_was_stored_is_there_after_reopening(database, url):
    record(database, [batch(1, "bed-1")])
    with open_database(url) as again:
        assert found(again, "subject") == ["bed-1"]
        assert PASSWORD not in again.name


def test_an_at_sign_in_the_query_is_not_the_end_of_the_password():
    url = parse_address("postgresql://me:p@ss@127.0.0.1/ward?application_name=a@b&sslpassword=x")
    assert (url.password, url.host, url.query["sslpassword"]) == ("p@ss", "127.0.0.1", "x")
