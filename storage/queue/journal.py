"""The copy on disk of one session's spool, from which a later run stores what this one could not."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from pulseward.sources.recording.private_files import OWNER_ONLY_FOLDER
from storage.queue.plain import from_line, read_private, to_line, write_private
from storage.records import SessionStart, WriteBatch

SEGMENT_S = 60  # the most seconds in one file
PROGRESS_BYTES = 512
START, PROGRESS, DROPPED = "session.json", "progress.json", "dropped.jsonl"


@dataclass(frozen=True)
class Progress:
    """Which of the seconds on disk still wait, and what a kill at this moment would cost."""

    first_offered: int = 0
    last_offered: int = -1
    first_queued: int = 0
    newest_unix_s: float = 0.0
    lost_readings: int = 0
    unsaved_readings: int = 0  # in memory alone, because the disk did not take them
    ending: str | None = None  # the session's state, once its run has stopped

    def holds(self, first: int, last: int) -> bool:
        """Whether any of those seconds waits."""
        return last >= self.first_queued or (first <= self.last_offered and last >= self.first_offered)


@dataclass
class _Segment:
    path: Path
    first: int
    last: int


class Journal:
    """A line of JSON for each second. Writing never raises: `fault` says why the last second is not on disk.

    Files are only appended to and deleted, so a kill damages at most the last line, and a full disk can be cleared.
    """

    def __init__(self, folder: Path, start: SessionStart, exists: bool = False) -> None:
        self.folder, self.start = folder, start
        self.fault = ""
        self._exists = exists
        self._segments: list[_Segment] = []
        self._is_sealed = True
        self._has_dropped = exists

    @classmethod
    def find(cls, folder: Path) -> Journal | None:
        start = from_line(SessionStart, read_private(folder / START))
        return cls(folder, start, exists=True) if start else None

    def load(self) -> tuple[Progress, list[WriteBatch]]:
        """Of a second that no longer waits, only the joins and alerts are given."""
        progress = from_line(Progress, read_private(self.folder / PROGRESS)) or Progress()
        found = {batch.second: batch for batch in _read(self.folder / DROPPED)}
        for path in sorted(self.folder.glob("[0-9]*.jsonl")):
            batches = _read(path)
            seconds = [batch.second for batch in batches] or [0]
            self._segments.append(_Segment(path, min(seconds), max(seconds)))
            for batch in batches:
                if progress.holds(batch.second, batch.second):
                    found[batch.second] = batch
                elif batch.joins or batch.alerts:
                    found[batch.second] = replace(batch, readings=())
        return progress, [found[second] for second in sorted(found)]

    def append(self, batch: WriteBatch) -> None:
        if self._is_sealed or batch.second - self._segments[-1].first >= SEGMENT_S:
            self._segments.append(_Segment(self.folder / f"{batch.second:010}.jsonl", batch.second, batch.second))
        segment = self._segments[-1]
        segment.last, self._is_sealed, self.fault = batch.second, False, ""
        with self._noting_faults():
            self._create()
            _append(segment.path, batch)

    def seal(self) -> None:
        """Begin a new file with the next second, so that those before can be deleted as soon as they are stored."""
        self._is_sealed = True

    def keep_dropped(self, batch: WriteBatch) -> None:
        """The joins and alerts of a second whose readings were dropped."""
        self._has_dropped = True
        with self._noting_faults():
            _append(self.folder / DROPPED, batch)

    def clear_dropped(self) -> None:
        if self._has_dropped:
            self._has_dropped = False
            with suppress(OSError):
                (self.folder / DROPPED).unlink()

    def note(self, progress: Progress) -> None:
        """Also deletes the files in which no second waits."""
        with self._noting_faults():
            self._create()
            write_private(self.folder / PROGRESS, to_line(progress).ljust(PROGRESS_BYTES))
        for segment in list(takewhile(lambda each: each.last < progress.first_queued, self._segments)):
            if not progress.holds(segment.first, segment.last):
                self._is_sealed = self._is_sealed or segment is self._segments[-1]
                self._segments.remove(segment)
                with suppress(OSError):
                    segment.path.unlink()

    def delete_loaded(self) -> None:
        """For another process than the journal's writer, once it has stored what `load` gave."""
        for path in (self.folder / DROPPED, *(segment.path for segment in self._segments)):
            path.unlink(missing_ok=True)

    def delete(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _create(self) -> None:
        if not self._exists:
            self.folder.mkdir(OWNER_ONLY_FOLDER, exist_ok=True)
            write_private(self.folder / PROGRESS, to_line(Progress()).ljust(PROGRESS_BYTES))
            write_private(self.folder / START, to_line(self.start))
            self._exists = True

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.fault = str(error.strerror).lower()
            self._exists = self._exists and not isinstance(error, FileNotFoundError)


def _append(path: Path, batch: WriteBatch) -> None:
    write_private(path, b"\n" + to_line(batch), append=True)  # the break comes first, in case the last line is cut off


def _read(path: Path) -> list[WriteBatch]:
    return [batch for line in read_private(path).splitlines() if (batch := from_line(WriteBatch, line))]
