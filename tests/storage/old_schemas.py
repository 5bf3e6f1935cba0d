"""Databases as the migrations of earlier releases left them."""

from pathlib import Path

from alembic import command
from alembic.config import Config

import storage.migrations
from storage.address import parse_address
from storage.database import Database
from tests.storage.samples import sql

NOON = "'2025-03-01 12:00:01.000000'"
ROWS = [
    f"sessions VALUES (7, 'u', 'run', 'finished', {NOON}, {NOON}, 0, "
    f"'default', '{{}}', NULL, '0.1.0', 'h', 1, {NOON}, {NOON})",
    f"measurements VALUES ({NOON}, 7, 'person-2', 'bed-1', true, false, 1, 'left', 'ok', 61.5, 0.9, 1, 2, 3, 4)",
    f"joins VALUES ({NOON}, 7, 'person-2', 'bed-1', NULL)",
    f"alerts VALUES ('a', 7, 'fast', 'above', 'left', 'bed-1', 'bed-1', 'over 110', 120, {NOON}, {NOON})",
]


def upgrade(url, revision):
    """Run the migrations and nothing else, as those releases did."""
    config = Config()
    config.set_main_option("script_location", str(Path(storage.migrations.__file__).parent))
    with Database(parse_address(url), 5) as database, database.write() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, revision)


def make_old_database(url, revision="0001"):
    """With a session, a reading of 61.5 bpm, a join, an alert, and a view of the user's own."""
    address = parse_address(url)
    if address.get_backend_name() == "sqlite":
        Path(address.database).touch()
    upgrade(url, "0001")
    with Database(address, 5) as database:
        if database.is_sqlite:
            with database.maintain() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        for row in ROWS:
            sql(database, f"INSERT INTO {row}")
        sql(database, "CREATE VIEW my_own AS SELECT subject, bpm FROM readings")
    upgrade(url, revision)
