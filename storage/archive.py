"""A SQLite file that this user may only read: one on a read-only disk, in a read-only folder, or another user's.

SQLite reads a file in WAL mode through a -shm file beside it. Making one would fail in such a folder, and elsewhere it
would leave a file that locks the owner out. So where no writer has made one, the file is read without it, unlocked.
"""

from __future__ import annotations

import os
import sqlite3
from pathlib import Path


def is_archive(path: Path) -> bool:
    return not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK))


def is_unlocked(path: Path) -> bool:
    """Whether no writer is at work, and none has left the files by which SQLite locks or recovers it."""
    has_shared_log = _beside(path, "-wal").exists() and _beside(path, "-shm").exists()
    return not (has_shared_log or _beside(path, "-journal").exists())


def modified_ns(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def connect_to_archive(path: Path, timeout_s: float) -> sqlite3.Connection:
    def connect(options: str) -> sqlite3.Connection:
        address = f"{path.as_uri()}?mode=ro{options}"
        return sqlite3.connect(address, timeout_s, isolation_level=None, check_same_thread=False, uri=True)

    if not is_unlocked(path):
        return connect("")
    if not _beside(path, "-wal").exists():
        return connect("&immutable=1")
    connection = connect("&vfs=unix-none")  # `immutable` would leave out the rows in the log
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # which keeps the log's index in memory
    return connection


def _beside(path: Path, ending: str) -> Path:
    return Path(f"{path.resolve()}{ending}")
