"""The spool: the private folder that holds a database's queue."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from pulseward.sources.recording.private_files import OWNER_ONLY_FILE, OWNER_ONLY_FOLDER
from storage.address import parse_address

DEFAULT_MAX_READINGS = 200_000  # over two hours of 24 people
POSTGRESQL_PORT = 5432


def spool_folder(address: str, state_folder: Path) -> Path:
    """Beside a SQLite file. For a server it is in `state_folder`, whoever logs in."""
    url = parse_address(address)
    if url.get_backend_name() == "sqlite":
        return Path(f"{Path(str(url.database)).resolve()}-spool")
    server = (url.host or url.query.get("host"), url.port or POSTGRESQL_PORT, url.database)
    return state_folder / f"spool-{sha256(repr(server).encode()).hexdigest()[:16]}"


@contextmanager
def locked(path: Path, wait: bool = False) -> Iterator[bool]:
    """Whether the lock was free. The system releases it however its holder ends."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        is_ours = False
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            is_ours = True
        yield is_ours
    finally:
        os.close(descriptor)


def create(path: Path) -> Path:
    """Make a private file unless it exists. It belongs to the folder's owner, even if root makes it."""
    if not path.exists():
        path.touch(OWNER_ONLY_FILE)
        with suppress(OSError):
            os.chown(path, path.parent.stat().st_uid, -1, follow_symlinks=False)
    return path


def create_folder(folder: Path) -> Path:
    if not folder.is_dir():
        folder.parent.mkdir(OWNER_ONLY_FOLDER, parents=True, exist_ok=True)
        folder.mkdir(OWNER_ONLY_FOLDER, exist_ok=True)
        sync(folder.parent)
    return folder


def sync(path: Path) -> None:
    """Make a file, or the names in a folder, outlast a power cut."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
