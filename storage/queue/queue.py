"""The one queue of a run: named lanes of records in memory, which a thread of its own copies to SQLite.

The run works from memory, so a full, slow or broken disk stops nothing. The copy is for the next run.
"""

from __future__ import annotations

import sqlite3
import threading
import time
from collections.abc import Collection, Mapping
from concurrent import futures
from contextlib import suppress
from pathlib import Path
from typing import Self

from storage.queue.disk_copy import DiskCopy
from storage.queue.file import Item, Lanes

SAVE_WAIT_S = 0.5  # a disk that takes longer over a commit is not waited for
SLOW_S = 2.0  # and one that takes this long is at fault
FLUSH_WAIT_S = 15.0
DISK_FULL = "no space left on device"


class Queue:
    """A context manager that never raises for the disk. Without a `folder` it is in memory alone.

    It begins with what runs that have gone left in the folder: all their sessions, and the other lanes of those that
    had any of these `cameras`, back to `cutoff_unix_s`.
    """

    def __init__(self, folder: Path | None = None, cameras: Collection[str] = (), cutoff_unix_s: float = 0.0) -> None:
        self.folder, self._cutoff_unix_s = folder, cutoff_unix_s
        self.lanes = Lanes(dict)
        self.transaction = threading.RLock()  # changes that are made under it reach the disk together
        self._copy = DiskCopy(folder, cameras) if folder else None
        self._thread = futures.ThreadPoolExecutor(1, "queue")
        self._last_save: futures.Future[None] | None = None
        self._saving_since_s: float | None = None
        self._was_slow = False
        self._fault = ""

    def __enter__(self) -> Self:
        if self._copy:
            try:
                self.lanes = self._copy.take_over(self._cutoff_unix_s)
            except (OSError, sqlite3.Error) as error:
                self._fault = describe_fault(error)
        return self

    def __exit__(self, *_: object) -> None:
        if self._copy:
            closed = self._thread.submit(self._close, self._copy)
            self._thread.shutdown(wait=False)
            futures.wait([closed], FLUSH_WAIT_S)

    @property
    def fault(self) -> str:
        """Why the latest changes are not on disk."""
        return "the disk is too slow" if self._saving_s() > SLOW_S else self._fault

    def put(self, lane: str, key: str, record: object, unix_s: float | None = None, readings: int = 0) -> None:
        """A known key keeps its place and its time. The record must not change afterwards."""
        known = self.lanes[lane].get(key)
        unix_s = known.unix_s if known else time.time() if unix_s is None else unix_s
        self.lanes[lane][key] = Item(lane, key, record, unix_s, readings)

    def keep(self, lane: str, records: Mapping[str, object]) -> None:
        """Make the lane hold these, and no others."""
        items = self.lanes[lane]
        for key in items.keys() - records.keys():
            del items[key]
        for key, record in records.items():
            if key not in items or items[key].record != record:
                self.put(lane, key, record)

    def is_saved(self, item: Item) -> bool:
        return self._copy is not None and item in self._copy.saved

    def is_erased(self, item: Item) -> bool:
        """Whether `forget` had erased it by the last `save`."""
        return item.record is None or (self._copy is not None and item.name in self._copy.erased)

    def save(self, wait: bool = True) -> None:
        """Have the changes so far synced to the disk. It waits only briefly, and not at all for a slow disk."""
        is_slow = self._was_slow or self._saving_s() > SAVE_WAIT_S
        self._ask(SAVE_WAIT_S if wait and not is_slow else 0.0)

    def flush(self) -> None:
        """As `save`, for a run that is ending and can wait."""
        self._ask(FLUSH_WAIT_S)

    def _ask(self, timeout_s: float) -> None:
        last = self._last_save
        with suppress(RuntimeError):  # an outlet's thread may outlast the queue
            if self._copy and (last is None or last.running() or last.done()):
                last = self._last_save = self._thread.submit(self._save)
        if last:
            futures.wait([last], timeout_s)

    def _saving_s(self) -> float:
        since_s = self._saving_since_s
        return 0.0 if since_s is None else time.monotonic() - since_s

    def _save(self) -> None:
        if self._copy is None:
            return
        with self.transaction:
            items: list[Item] = []
            for lane in list(self.lanes.values()):
                items += list(lane.values())  # in one step, since an outlet's thread may change its lane
        self._saving_since_s = time.monotonic()
        try:
            self._fault = "" if self._copy.save(items) else DISK_FULL
        except Exception as error:  # whatever it is, the run must hear of it
            self._fault = describe_fault(error)
        self._was_slow, self._saving_since_s = self._saving_s() > SAVE_WAIT_S, None

    def _close(self, copy: DiskCopy) -> None:
        self._save()
        self._copy = None
        copy.close()


def describe_fault(error: Exception) -> str:
    is_full = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
    return DISK_FULL if is_full else str(getattr(error, "strerror", None) or error).lower()
