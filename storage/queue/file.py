"""The queue's SQLite file, which the runs of one database share. Use it only while holding the folder's lock.

It has a rollback journal and no write-ahead log, so what is deleted leaves the disk with that commit.
"""

from __future__ import annotations

import json
import os
import sqlite3
import time
import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pulseward.errors import PulsewardWarning
from storage.queue.encoding import to_json
from storage.queue.spool import create

FORMAT = 1
PAGE_BYTES = 4096
PAGE_COUNT_FIELD = slice(28, 32)  # of SQLite's header. Where it is zero, the file's size counts
LEAST_BODY_BYTES = 128  # small records are padded, so that changing them needs no new room on a full disk
NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR_WRITE)
UNREADABLE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_CORRUPT_INDEX, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
SCHEMA = f"""
PRAGMA page_size = {PAGE_BYTES};
PRAGMA auto_vacuum = FULL;
BEGIN;
CREATE TABLE items (id INTEGER PRIMARY KEY, run, lane, key, unix_s, readings, crc, body);
CREATE TABLE identity AS SELECT random();
CREATE INDEX keys ON items (lane, key);
CREATE INDEX erased ON items (lane, key) WHERE body IS NULL;
PRAGMA user_version = {FORMAT};
COMMIT;
"""
INSERT = "INSERT INTO items VALUES (:id, :run, :lane, :key, :unix_s, :readings, :crc, :body)"

# The lanes. Any later run takes over those of sessions, and only one with some of the same cameras takes the others.
STARTS, PROGRESS, BATCHES = "sessions", "sessions-progress", "sessions/"  # the last is followed by a session's uuid
OCCUPIED_ZONES = "occupied-zones"
OPEN_ALERTS, MESSAGES = "open-alerts", "messages/"  # and this by an outlet's name

Result = TypeVar("Result")
Statement = tuple[str, Sequence[Any]]  # SQL, and the parameters of each time that it is run


@dataclass(eq=False)
class Item:
    lane: str
    key: str
    record: Any  # parsed JSON if it was read from the file, and None if `forget` has erased it
    unix_s: float  # when it was first put
    readings: int = 0  # how many the record holds

    def __post_init__(self) -> None:
        self.since_s = time.monotonic() - max(time.time() - self.unix_s, 0.0)  # which no step of the clock moves

    @property
    def name(self) -> tuple[str, str]:
        return self.lane, self.key

    def row(self, run: str) -> dict[str, Any]:
        body = None if self.record is None else to_json(self.record).ljust(LEAST_BODY_BYTES)
        row = {**vars(self), "id": None, "run": run, "body": body}
        return {**row, "crc": _crc(row)}


Lanes = defaultdict[str, dict[str, Item]]  # by name: items by key, oldest first


class _ChecksumError(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


class QueueFile:
    """Its methods raise `sqlite3.Error` or `OSError`. They replace a damaged file by what can be read of it."""

    def __init__(self, folder: Path) -> None:
        self.path, self.damaged = folder / "queue.db", folder / "damaged.db"

    def read(self, run: str = "%") -> Lanes:
        """The items of one run, or of all."""
        query, lanes = "SELECT * FROM items WHERE run LIKE ? ORDER BY id", Lanes(dict)
        for item in self._use(lambda db: [_item(row) for row in db.execute(query, [run])]):
            lanes[item.lane][item.key] = item
        return lanes

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        return self._use(lambda db: [tuple(row) for row in db.execute(sql)])

    def write(self, changes: Sequence[Statement], run: str = "", new: Sequence[Item] = ()) -> bool:
        """One synced transaction. False if the disk had no room for the `new` items: the changes are made even so."""

        def commit(db: sqlite3.Connection, journal: str, items: Sequence[Item]) -> None:
            db.execute(f"PRAGMA journal_mode = {journal}")
            with db:
                for sql, parameters in changes:
                    db.executemany(sql, parameters)
                db.executemany(INSERT, (item.row(run) for item in items))

        try:
            self._use(lambda db: commit(db, "DELETE", new))
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", None) not in NO_ROOM:
                raise
            # Even deleting needs room for the journal. Without this, a queue that filled the disk would never shrink.
            self._use(lambda db: commit(db, "MEMORY", ()))
            return not new
        return True

    def _use(self, work: Callable[[sqlite3.Connection], Result]) -> Result:
        try:
            with closing(_connect(self.path)) as db:
                return work(db)
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", None) not in UNREADABLE:
                raise
            self._salvage(str(error))
        with closing(_connect(self.path)) as db:
            return work(db)

    def _salvage(self, cause: str) -> None:
        fresh = self.path.with_name("damaged.new")
        fresh.unlink(missing_ok=True)
        with closing(_connect(fresh)) as db, db:
            # The first page holds only the header and the schema, so a new file's can stand in for it.
            first_page = bytearray(fresh.read_bytes()[:PAGE_BYTES])
            first_page[PAGE_COUNT_FIELD] = bytes(4)
            with self.path.open("r+b") as file:
                file.write(first_page)
                file.truncate(max(self.path.stat().st_size, fresh.stat().st_size))  # or SQLite refuses the schema
            count = db.executemany(INSERT, _intact_rows(self.path)).rowcount
        with suppress(OSError):
            self.damaged.unlink(missing_ok=True)
            os.link(self.path, self.damaged)
        fresh.replace(self.path)
        message = (
            f"The spool {self.path} is damaged ({cause}), and was set aside as {self.damaged.name}. "
            f"Records that were saved from it: {count}. Any other readings and alert messages in it are lost."
        )
        warnings.warn(message, PulsewardWarning, stacklevel=1)


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(create(path))
    try:
        db.row_factory, db.text_factory = sqlite3.Row, lambda text: text.decode(errors="replace")
        db.executescript("PRAGMA synchronous = EXTRA; PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY")
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise sqlite3.DatabaseError("it is from a newer release")
        if version < FORMAT:
            db.executescript(SCHEMA)
    except BaseException:
        db.close()
        raise
    return db


def _crc(row: Any) -> int:
    """SQLite does not notice a changed digit."""
    return zlib.crc32(repr([row[name] for name in ("lane", "key", "unix_s", "readings", "body")]).encode())


def _item(row: sqlite3.Row) -> Item:
    if row["body"] is not None and row["crc"] != _crc(row):
        raise _ChecksumError("a record fails its checksum")
    return Item(row["lane"], row["key"], row["body"] and json.loads(row["body"]), row["unix_s"], row["readings"])


def _intact_rows(path: Path) -> list[dict[str, Any]]:
    """The table and its index each list the rows, and a scan of either ends at its first damaged page."""
    numbers, rows = set(), []
    with closing(_connect(path)) as db:
        for order in ("id", "id DESC", "lane, key"):
            with suppress(sqlite3.DatabaseError):
                for (number,) in db.execute(f"SELECT id FROM items ORDER BY {order}"):
                    numbers |= {number - 1, number, number + 1}  # a scan that fails withholds its last row
        for number in sorted(numbers):
            with suppress(sqlite3.DatabaseError):
                rows += [dict(row) for row in db.execute("SELECT * FROM items WHERE id = ?", [number]) if _item(row)]
    return rows
