"""The recorder actor: batches become rows."""

from __future__ import annotations

from storage.database import open_database
from storage.records import Transfer
from storage.writing.recorder import Receiver


class RecorderActor:
    """Holds nothing that a crash could lose: the caller keeps each batch until its write has returned."""

    def __init__(self, address: str, retention_s: float | None) -> None:
        self._address, self._retention_s = address, retention_s
        self._receiver: Receiver | None = None

    def write(self, transfer: Transfer) -> int:
        """Gives the session's number. The database is opened here, so that one which is down fails only a write."""
        self._receiver = self._receiver or Receiver(open_database(self._address, create=True), self._retention_s)
        return self._receiver.take(transfer)
