"""Databases of earlier releases."""

import logging
import subprocess
import sys

import pytest

from storage.address import parse_address
from storage.database import Database, open_database
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from storage.records import WriteBatch
from tests.storage.old_schemas import make_old_database
from tests.storage.samples import found, reading, record, sql
from tests.support import ROOT


@pytest.fixture
def first_schema(url):
    make_old_database(url)
    return url


def test_the_first_schema_opens_whole_and_takes_new_rows(first_schema):
    with open_database(first_schema) as database:
        record(database, [WriteBatch(2, (reading(2, "bed-1", window_s=30.0, stay=2),))])
        assert sorted(found(database, "bpm", "window_s", "stay")) == [(61.5, None, None), (70, 30, 2)]
        assert sql(database, "SELECT window_s, stay FROM readings WHERE bpm = 70") == [(30, 2)]
        assert sql(database, "SELECT bpm FROM my_own ORDER BY 1") == [(61.5,), (70,)]
        assert sql(database, "SELECT joined_into FROM joins") == [("bed-1",)]
        assert [each.message for each in list_alerts(database, Selection())] == ["over 110"]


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
