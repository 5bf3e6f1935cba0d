"""One run's copy of its queue on disk, and how it takes over from runs that have gone.

Each run locks a file `NAME.lock` in the spool, which lists its cameras. Its rows in the queue's file bear that name.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from uuid import uuid4

from storage.queue.encoding import read_json, to_json
from storage.queue.file import STARTS, Item, Lanes, QueueFile
from storage.queue.released import import_released
from storage.queue.spool import create, create_folder, locked, sync

EXPIRE = f"DELETE FROM items WHERE run = :gone AND lane NOT LIKE '{STARTS}%' AND unix_s < :cutoff"
ADOPT = f"UPDATE items SET run = :run WHERE run = :gone AND (lane LIKE '{STARTS}%' OR :is_ours)"
ONE_ITEM = "run = :run AND lane = :lane AND key = :key"
DELETE = f"DELETE FROM items WHERE {ONE_ITEM}"
NEW_VALUES = "unix_s = :unix_s, readings = :readings, crc = :crc, body = :body"
UPDATE = f"UPDATE items SET {NEW_VALUES} WHERE {ONE_ITEM} AND body IS NOT NULL"


class DiskCopy:
    """Its methods raise `sqlite3.Error` or `OSError`."""

    def __init__(self, folder: Path, cameras: Collection[str]) -> None:
        self.saved: dict[tuple[str, str], Item] = {}  # by lane and key
        self.erased: set[tuple[str, ...]] = set()  # by `forget`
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
        self.saved = _by_name(lanes.values())
        return lanes

    def save(self, lanes: Iterable[dict[str, Item]]) -> bool:
        """Make the file hold these, and no others of this run. False if the disk has no room for the new ones."""
        wanted = _by_name(lanes)
        with locked(create_folder(self._folder), wait=True):
            self._claim()
            identity = self._file.query("SELECT * FROM identity")
            is_same_file = identity == self._identity  # if it was deleted or damaged, all is written again
            kept = self.saved.keys() & wanted.keys() if is_same_file else set()
            removed = [{"run": self._run, "lane": lane, "key": key} for lane, key in self.saved.keys() - kept]
            changed = [wanted[name].row(self._run) for name in kept if wanted[name] is not self.saved[name]]
            new = [item for name, item in wanted.items() if name not in kept and name not in self.erased]
            has_room = self._file.write([(DELETE, removed), (UPDATE, changed)], self._run, new)
            self.saved, self._identity = wanted if has_room else {name: wanted[name] for name in kept}, identity
            self.erased &= wanted.keys()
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


def _by_name(lanes: Iterable[dict[str, Item]]) -> dict[tuple[str, str], Item]:
    return {(item.lane, item.key): item for lane in lanes for item in lane.values()}
