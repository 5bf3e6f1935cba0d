"""Databases that may be read and not changed, of this release and of earlier ones."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from storage.address import parse_address
from storage.database import Database, DatabaseError, open_database
from storage.reading.alerts import list_alerts
from storage.reading.presence import presence_history
from storage.reading.selection import Selection
from storage.schema import REVISIONS
from tests.storage.old_schemas import make_old_database
from tests.storage.postgres import as_role
from tests.storage.samples import batch, found, record, sql
from tests.support import PULSEWARD, ROOT, assert_refused, require

READS = ["query", "query --every 2s", "query --summary", "sessions", "alerts"]
READ_EVERYTHING = f"""
import contextlib, io, json, sys, typer
from cli.main import build_app
command = typer.main.get_command(build_app(("query", "sessions", "alerts")))
def run(line, address):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        command([*line.split(), "--format", "csv", "--db", address], standalone_mode=False)
    return output.getvalue()
print(json.dumps([[run(line, address) for line in {READS}] for address in sys.argv[1:]]))
"""


def not_as_root(*words):
    """File modes do not bind root, who therefore becomes a plain user that owns root's files."""
    if os.geteuid() == 0:
        plain_user = ["unshare", "--user", "--map-user=1000", "--map-group=1000"]
        require(shutil.which("unshare") and not subprocess.call([*plain_user, "true"]), "user namespaces")
        words = (*plain_user, *words)
    return subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=False)


def printed(*addresses):
    """What each command that reads prints for each database."""
    result = not_as_root(sys.executable, "-c", READ_EVERYTHING, *addresses)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_sqlite_archives_print_what_a_migrated_copy_does_and_stay_untouched(tmp_path):
    archives = []
    for revision in REVISIONS:
        make_old_database(tmp_path / f"{revision}.db", revision)
        for folder_mode, file_mode in [(0o555, 0o444), (0o555, 0o644), (0o755, 0o444)]:
            folder = tmp_path / "archives" / f"{revision} #{folder_mode:o}?{file_mode:o}"
            folder.mkdir(parents=True)
            archives.append(shutil.copy(tmp_path / f"{revision}.db", folder))
            (folder / f"{revision}.db").chmod(file_mode)
            folder.chmod(folder_mode)
    before = files(tmp_path / "archives")
    migrated, *as_they_are = printed(tmp_path / "0001.db", *archives)
    assert all(len(text.splitlines()) == 2 for text in migrated)
    assert as_they_are == [migrated] * len(archives)
    assert files(tmp_path / "archives") == before


def test_an_archive_is_read_with_the_rows_in_its_log(tmp_path):
    folders = {"whole": ("", "-wal", "-shm"), "without the index": ("", "-wal")}
    with open_database(tmp_path / "live.db", create=True) as database:
        record(database, [batch(1, "bed-9")])
        for name, endings in folders.items():
            (tmp_path / name).mkdir()
            for ending in endings:
                shutil.copy(tmp_path / f"live.db{ending}", tmp_path / name)
                (tmp_path / name / f"live.db{ending}").chmod(0o444)
            (tmp_path / name).chmod(0o555)
    for query, *_ in printed(*(tmp_path / name / "live.db" for name in folders)):
        assert "bed-9" in query


def test_changing_an_archive_is_refused(tmp_path):
    make_old_database(tmp_path / "old.db", "0003")
    tmp_path.chmod(0o555)
    for command in (["token", "add", "pager"], ["user", "remove", "ann"]):
        assert_refused(not_as_root(*PULSEWARD, *command, "--db", tmp_path / "old.db"), "readonly")


def test_a_reader_without_locks_notices_a_writer_and_then_follows_it(tmp_path):
    path = tmp_path / "ward.db"
    make_old_database(path, "0003")
    os.utime(path, (0, 0))
    with Database(parse_address(path), 5, archive=path) as reader:
        with (
            pytest.raises(DatabaseError, match="changed while it was read"),
            reader.read(),
            open_database(path) as owner,
        ):
            record(owner, [batch(2, "bed-2")])
        with open_database(path) as owner:
            record(owner, [batch(3, "bed-3")])
            assert found(reader, "subject") == ["bed-1", "bed-2", "bed-3"]


def test_older_postgresql_databases_print_what_a_migrated_one_does(postgres_server):
    owners, readers = [], []
    for revision in REVISIONS[:-1]:
        owner = postgres_server.new_database()
        make_old_database(owner, revision)
        role, reader = postgres_server.new_role(owner)
        no_temporary_views = f"REVOKE TEMPORARY ON DATABASE {parse_address(owner).database} FROM PUBLIC"
        as_role(owner, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}", no_temporary_views)
        owners.append(owner)
        readers += [reader, f"{owner}?options=-cdefault_transaction_read_only%3Don"]
    migrated = postgres_server.new_database()
    make_old_database(migrated)
    expected, *as_they_are = printed(migrated, *readers)
    assert all(len(text.splitlines()) == 2 for text in expected)
    assert as_they_are == [expected] * len(readers)
    assert [as_role(owner, "SELECT * FROM alembic_version")[0][0] for owner in owners] == list(REVISIONS[:-1])


def test_a_reader_cannot_write_an_older_database_and_reads_the_new_tables_once_it_is_migrated(postgres_server):
    owner = postgres_server.new_database()
    make_old_database(owner)
    role, reader = postgres_server.new_role(owner)
    as_role(owner, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
    with open_database(reader) as database:
        assert found(database, "bpm", "window_s") == [(61.5, None)]
        assert [each.ending for each in list_alerts(database, Selection())] == [None]
        assert presence_history(database, Selection()) == []
        with pytest.raises(DatabaseError, match="read-only until its owner"):
            sql(database, "DELETE FROM alerts")
    with open_database(owner), open_database(reader) as migrated:
        assert presence_history(migrated, Selection()) == []
        assert [each.acknowledged_by for each in list_alerts(migrated, Selection())] == [None]
