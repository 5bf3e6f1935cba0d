"""One run's copy of its queue on disk, and how it takes over from runs that have gone.

Each run locks a file `NAME.lock` in the spool, which lists its cameras. Its rows in the queue's file bear that name.
"""

from __future__ import annotations

from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from uuid import uuid4

from storage.queue.encoding import read_json, to_json
from storage.queue.file import OCCUPIED_ZONES, STARTS, Item, Lanes, QueueFile
from storage.queue.released import import_released
from storage.queue.spool import create, create_folder, locked, sync

IS_OLD = f"lane != '{OCCUPIED_ZONES}' AND unix_s < :cutoff"  # a bed may stay occupied for longer than anything is kept
EXPIRE = f"DELETE FROM items WHERE run = :gone AND lane NOT LIKE '{STARTS}%' AND {IS_OLD}"
ADOPT = f"UPDATE items SET run = :run WHERE run = :gone AND (lane LIKE '{STARTS}%' OR :is_ours)"
ONE_ITEM = "run = :run AND lane = :lane AND key = :key"
DELETE = f"DELETE FROM items WHERE {ONE_ITEM}"
NEW_VALUES = "unix_s = :unix_s, readings = :readings, crc = :crc, body = :body"
UPDATE = f"UPDATE items SET {NEW_VALUES} WHERE {ONE_ITEM} AND body IS NOT NULL"


class DiskCopy:
    """Its methods raise `sqlite3.Error` or `OSError`."""

    def __init__(self, folder: Path, cameras: Collection[str]) -> None:
        self.saved: set[Item] = set()
        self.erased: set[tuple[str, ...]] = set()  # the lanes and keys that `forget` has erased
        self._folder, self._cameras, self._file = folder, set(cameras), QueueFile(folder)
        self._run, self._lock = uuid4().hex, ExitStack()
        self._identity: object = None

    def take_over(self, cutoff_unix_s: float) -> Lanes:
        """Gives what runs that have gone left for this one. Their alerts from before the cutoff are deleted."""
        with locked(create_folder(self._folder), wait=True):
            self._claim()
            import_released(self._folder)
            for (run,) in self._file.query("SELECT DISTINCT run FROM items"):
                if self._has_gone(run):
                    names = {
                        "gone": run,
                        "run": self._run,
                        "is_ours": self._shares_a_camera(run),
                        "cutoff": cutoff_unix_s,
                    }
                    self._file.write([(EXPIRE, [names]), (ADOPT, [names])])
            if self._file.damaged.exists() and self._file.damaged.stat().st_mtime < cutoff_unix_s:
                self._file.damaged.unlink()
            lanes = self._file.read(self._run)
            self._identity = self._file.query("SELECT * FROM identity")
        self.saved = {item for lane in lanes.values() for item in lane.values()}
        return lanes

    def save(self, items: list[Item]) -> bool:
        """Make the file hold these, and no others of this run. False if the disk has no room for the new ones."""
        with locked(create_folder(self._folder), wait=True):
            self._claim()
            identity = self._file.query("SELECT * FROM identity")
            if identity == self._identity:
                stale, fresh = self.saved.difference(items), [item for item in items if item not in self.saved]
                replaced = {item.name for item in stale} & {item.name for item in fresh}
            else:  # the file was deleted or damaged, so all is written again
                stale, fresh, replaced = set(self.saved), items, set()
            removed = [{**vars(item), "run": self._run} for item in stale if item.name not in replaced]
            changed = [item for item in fresh if item.name in replaced]
            new = [item for item in fresh if item.name not in replaced and item.name not in self.erased]
            changes = [(DELETE, removed), (UPDATE, [item.row(self._run) for item in changed])]
            has_room = self._file.write(changes, self._run, new)
            self.saved -= stale
            self.saved.update(changed, new if has_room else ())
            self._identity = identity
            self.erased.update(self._file.query("SELECT lane, key FROM items WHERE body IS NULL"))
        return has_room

    def close(self) -> None:
        """Release the lock, and delete the files that nothing needs."""
        self._lock.close()
        with locked(self._folder, wait=True):
            runs = {run for (run,) in self._file.query("SELECT DISTINCT run FROM items")}
            for path in self._folder.glob("*.lock"):
                if path.stem not in runs and self._has_gone(path.stem):
                    path.unlink()
            if not runs:
                self._file.path.unlink()
                self._folder.rmdir()

    def _claim(self) -> None:
        """Also anew, if someone has deleted the folder or a full disk did not take the cameras."""
        path = self._folder / f"{self._run}.lock"
        if not path.exists():
            self._lock.close()
            self._lock.enter_context(locked(create(path)))
        if not path.stat().st_size:
            with suppress(OSError):
                path.write_bytes(to_json(sorted(self._cameras)))
                sync(path)

    def _has_gone(self, run: str) -> bool:
        with suppress(FileNotFoundError), locked(self._folder / f"{run}.lock") as is_free:
            return is_free
        return True

    def _shares_a_camera(self, run: str) -> bool:
        cameras = read_json(self._folder / f"{run}.lock")
        return not cameras or not self._cameras.isdisjoint(cameras)
