"""The recorder actor: batches become rows."""

from __future__ import annotations

from collections.abc import Sequence

from storage.database import open_database
from storage.recorder import Recorder
from storage.records import WriteBatch


class RecorderActor:
    """Holds nothing that a crash could lose: the caller keeps each batch until its write has returned."""

    def __init__(self, address: str, retention_s: float | None) -> None:
        self._address, self._retention_s = address, retention_s
        self._recorder: Recorder | None = None

    def write(self, session: int, batches: Sequence[WriteBatch]) -> None:
        """The database is opened here, so that one which is down fails a write and not the actor."""
        self._recorder = self._recorder or Recorder(open_database(self._address), session, self._retention_s)
        self._recorder.write(batches)
