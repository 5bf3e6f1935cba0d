"""Small records that must outlive a run, such as alert messages that wait: one private file for each."""

from __future__ import annotations

import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pulseward.sources.recording.private_files import OWNER_ONLY_FOLDER
from storage.queue.plain import from_line, read_private, to_line, write_private


@dataclass(frozen=True)
class Shelved:
    key: str
    unix_s: float  # when it was put there
    record: dict[str, Any]


class Shelf:
    """Safe to share between threads. Without a folder, or on a full disk, it keeps nothing and raises nothing."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._paths: dict[str, Path] = {}
        self._count = 0
        self.left: list[Shelved] = []  # what was there at first, oldest first
        for path in sorted(folder.glob("*.json")) if folder else ():
            if path.stem.isdecimal():
                self._count = int(path.stem)
                if (found := from_line(Shelved, read_private(path))) and found.key not in self._paths:
                    self._paths[found.key] = path
                    self.left.append(found)
                else:
                    _delete(path)

    def __contains__(self, key: str) -> bool:
        return key in self._paths

    def put(self, key: str, record: object) -> None:
        """It replaces a record of the same key."""
        if self._folder is None:
            return
        with self._lock:
            self._count += 1
            path = self._folder / f"{self._count:012}.json"
            try:
                self._folder.mkdir(OWNER_ONLY_FOLDER, exist_ok=True)
                write_private(path, to_line({"key": key, "unix_s": time.time(), "record": record}))
            except OSError:
                _delete(path)
                return
            _delete(self._paths.get(key))
            self._paths[key] = path

    def remove(self, key: str) -> None:
        with self._lock:
            _delete(self._paths.pop(key, None))

    def is_erased(self, key: str) -> bool:
        """Whether another process has deleted the record, as `forget` does."""
        path = self._paths.get(key)
        return path is not None and not path.exists()


def _delete(path: Path | None) -> None:
    if path:
        with suppress(OSError):
            path.unlink()
