"""Where runs keep what they have not yet stored or sent.

Each database has one root. Each run locks a folder in it, which holds `cameras.json`, a journal for each session in
`session-*`, and a shelf for each kind of alert record in `alerts-*`.
"""

from __future__ import annotations

import fcntl
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Self
from uuid import uuid4

from pulseward.sources.recording.private_files import OWNER_ONLY_FOLDER
from storage.address import parse_address
from storage.queue.journal import Journal
from storage.queue.plain import from_line, read_private, to_line, write_private
from storage.queue.shelf import Shelf, Shelved
from storage.records import SessionStart

CAMERAS = "cameras.json"
POSTGRESQL_PORT = 5432


def spool_root(address: str, state_folder: Path) -> Path:
    """Beside a SQLite file. For a server it is in `state_folder`, whoever logs in."""
    url = parse_address(address)
    if url.get_backend_name() == "sqlite":
        return Path(f"{Path(str(url.database)).resolve()}-spool")
    server = (url.host or url.query.get("host"), url.port or POSTGRESQL_PORT, url.database)
    return state_folder / f"spool-{sha256(repr(server).encode()).hexdigest()[:16]}"


def run_folders(root: Path) -> list[Path]:
    try:
        return sorted(path for path in root.iterdir() if path.name.startswith("run-"))
    except FileNotFoundError:
        return []


def journals_in(folder: Path) -> list[Journal]:
    return [journal for path in sorted(folder.glob("session-*")) if (journal := Journal.find(path))]


def shelved_in(folder: Path) -> Iterator[tuple[Path, Shelved]]:
    for path in folder.glob("alerts-*/*.json"):
        if found := from_line(Shelved, read_private(path)):
            yield path, found


@contextmanager
def locked(folder: Path, wait: bool = False) -> Iterator[bool]:
    """Whether the lock was free. The system releases it however its holder ends."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            is_ours = True
        except BlockingIOError:
            is_ours = False
        yield is_ours
    finally:
        os.close(descriptor)


def tidy(folder: Path) -> None:
    """Delete a locked folder if nothing waits in it."""
    if not journals_in(folder) and not any(shelved_in(folder)):
        shutil.rmtree(folder, ignore_errors=True)


class SpoolFolder:
    """A context manager that never raises for the disk: the run then goes on with its spool in memory.

    It takes over the journals of all runs that have gone, and the alerts of one that had any of the same cameras.
    Alert records are erased if they are from before `cutoff_unix_s`.
    """

    def __init__(self, root: Path, cameras: Collection[str], cutoff_unix_s: float = 0.0) -> None:
        self.root, self._cameras, self._cutoff_unix_s = root, set(cameras), cutoff_unix_s
        self.path = root / f"run-{uuid4().hex}"
        self.left: list[Journal] = []
        self._lock = ExitStack()
        self._is_locked = False

    def __enter__(self) -> Self:
        with suppress(OSError), locked(self.root, wait=True):
            self._take_over()
        self.claim()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock, suppress(OSError):
            tidy(self.path)
            self.root.rmdir()

    def claim(self) -> None:
        """Make and lock the folder. Call this again and again: a disk that was full may have room by now."""
        if not (self._is_locked and os.path.exists(self.path / CAMERAS)):  # noqa: PTH110 - never raises
            with suppress(OSError):
                self.root.parent.mkdir(OWNER_ONLY_FOLDER, parents=True, exist_ok=True)
                self.root.mkdir(OWNER_ONLY_FOLDER, exist_ok=True)
                with locked(self.root, wait=True):
                    self._lock.close()
                    self._is_locked = False
                    self._make()

    def journal(self, start: SessionStart) -> Journal:
        return Journal(self.path / f"session-{start.uuid}", start)

    def shelf(self, name: str) -> Shelf:
        return Shelf(self.path / f"alerts-{name.lower()}")

    def _make(self) -> None:
        self.path.mkdir(OWNER_ONLY_FOLDER, exist_ok=True)
        is_ours = self._lock.enter_context(locked(self.path))
        (self.path / CAMERAS).unlink(missing_ok=True)
        write_private(self.path / CAMERAS, to_line(sorted(self._cameras)))
        self._is_locked = is_ours

    def _take_over(self) -> None:
        with ExitStack() as locks:
            free = [folder for folder in run_folders(self.root) if locks.enter_context(locked(folder))]
            for path, shelved in (each for folder in free for each in shelved_in(folder)):
                if shelved.unix_s < self._cutoff_unix_s:
                    path.unlink()
            self.path = next((folder for folder in free if self._shares_a_camera(folder)), self.path)
            self.path.mkdir(OWNER_ONLY_FOLDER, exist_ok=True)
            for folder in (each for each in free if each != self.path):
                for journal in journals_in(folder):
                    journal.folder.rename(self.path / journal.folder.name)
                tidy(folder)
        self.left = journals_in(self.path)
        self._make()

    def _shares_a_camera(self, folder: Path) -> bool:
        cameras = from_line(list[str], read_private(folder / CAMERAS))
        return not cameras or not self._cameras.isdisjoint(cameras)
