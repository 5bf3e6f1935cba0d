"""Databases of earlier releases."""

import logging
import sqlite3
import subprocess
import sys
from pathlib import Path
from uuid import uuid4

import pytest
from alembic import command
from alembic.config import Config

import storage.migrations
from storage.address import parse_address
from storage.database import Database, open_database
from storage.reading.alerts import list_alerts
from storage.reading.presence import presence_history
from storage.reading.selection import Selection
from storage.records import WriteBatch
from tests.storage.samples import found, reading, record, sql
from tests.support import ROOT

NOON = "'2025-03-01 12:00:01.000000'"
ROWS = [
    f"measurements VALUES ({NOON}, 7, 'person-2', 'bed-1', true, false, 1, 'left', 'ok', 61.5, 0.9, 1, 2, 3, 4)",
    f"joins VALUES ({NOON}, 7, 'person-2', 'bed-1', NULL)",
    f"alerts VALUES ('a', 7, 'fast', 'above', 'left', 'bed-1', 'bed-1', 'over 110', 120, {NOON}, {NOON})",
]


@pytest.fixture
def first_schema(url):
    address = parse_address(url)
    if address.get_backend_name() == "sqlite":
        Path(address.database).touch()
    config = Config()
    config.set_main_option("script_location", str(Path(storage.migrations.__file__).parent))
    with Database(address, 5) as database:
        with database.write() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "0001")
        for row in ROWS:
            sql(database, f"INSERT INTO {row}")
        sql(database, "CREATE VIEW my_own AS SELECT subject, bpm FROM readings")
    return url


def test_the_first_schema_opens_whole_and_takes_new_rows(first_schema):
    with open_database(first_schema) as database:
        record(database, [WriteBatch(2, (reading(2, "bed-1", window_s=30.0, stay=2),))])
        assert sorted(found(database, "bpm", "window_s", "stay")) == [(61.5, None, None), (70, 30, 2)]
        assert sql(database, "SELECT window_s, stay FROM readings WHERE bpm = 70") == [(30, 2)]
        assert sql(database, "SELECT bpm FROM my_own ORDER BY 1") == [(61.5,), (70,)]
        assert sql(database, "SELECT joined_into FROM joins") == [("bed-1",)]
        assert [each.message for each in list_alerts(database, Selection())] == ["over 110"]


def test_the_first_schema_is_read_as_it_is_by_someone_who_may_not_change_it(first_schema, monkeypatch):
    if first_schema.startswith("sqlite"):  # file modes do not bind root
        connect = sqlite3.connect
        monkeypatch.setattr(sqlite3, "connect", lambda path, *a, **k: connect(path.replace("=rw", "=ro"), *a, **k))
        url = first_schema
    else:
        reader = f"reader_{uuid4().hex}"
        with Database(parse_address(first_schema), 5) as owner:
            sql(owner, f"CREATE ROLE {reader} LOGIN PASSWORD 'reading'")
            sql(owner, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {reader}")
        url = parse_address(first_schema).set(username=reader, password="reading").render_as_string(False)
    with open_database(url) as database:
        assert found(database, "bpm", "window_s") == [(61.5, None)]
        assert [each.ending for each in list_alerts(database, Selection())] == [None]
        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() == "0001"
        assert presence_history(database, Selection()) == []
    monkeypatch.undo()
    with open_database(first_schema), open_database(url) as migrated:  # the reader may read the new table too
        assert presence_history(migrated, Selection()) == []
        assert [each.acknowledged_by for each in list_alerts(migrated, Selection())] == [None]


KILLED_BEFORE_THE_COMMIT = """
import os, sys
from alembic import command
from storage.database import open_database
upgrade = command.upgrade
command.upgrade = lambda *arguments: (upgrade(*arguments), os.kill(os.getpid(), 9))
open_database(sys.argv[1])
"""


def test_a_killed_migration_changes_nothing_and_the_next_says_what_it_does(first_schema, caplog):
    killed = subprocess.run([sys.executable, "-c", KILLED_BEFORE_THE_COMMIT, first_schema], cwd=ROOT, check=False)
    assert killed.returncode == -9
    with Database(parse_address(first_schema), 5) as untouched:
        assert sql(untouched, "SELECT version_num FROM alembic_version") == [("0001",)]
        assert len(sql(untouched, "SELECT * FROM readings")[0]) == 13
    with caplog.at_level(logging.INFO, "pulseward"), open_database(first_schema) as database:
        assert found(database, "bpm") == [61.5]
    assert "to schema 0002, which is safe to interrupt" in caplog.text
    assert "s3cret" not in caplog.text
