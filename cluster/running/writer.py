"""The way from the spool through the recorder actor into the database."""

from __future__ import annotations

import time
from concurrent.futures import Future

from actors.recorder import RecorderActor
from cluster.nodes.placement import Where
from cluster.running.supervision import Supervisor
from pulseward.errors import PulsewardError
from storage.database import Database, DatabaseError
from storage.recorder import Recorder
from storage.records import WriteBatch
from storage.spool import Spool

HUNG_S = 60.0  # longer than the database's own time-outs
RETRY_S = 1.0
WRITE_EVERY_S = 0.25  # a replay's seconds are gathered for this long
SLOW_S = 3.0  # a write that takes longer is shown as trouble
FLUSH_S = 15.0  # how long a run that is ending waits for a database that is down


class Writer:
    """A batch leaves the spool only when its write has returned. Writes are idempotent, so it is stored once."""

    def __init__(self, supervisor: Supervisor, address: str, retention_s: float | None, spool: Spool) -> None:
        self.spool = spool
        self.fault = ""  # why the last write failed
        self.stored_second = 0
        self.stored_unix_s = 0.0
        self._slot = supervisor.spawn(
            "The recorder", RecorderActor, lambda _: (address, retention_s), Where.HERE, HUNG_S
        )
        self._write: Future[None] | None = None
        self._offered: list[WriteBatch] = []
        self._generation, self._sent_s, self._due_s = 0, 0.0, 0.0

    def pump(self, session: int) -> None:
        """Note what has become of the last write, and begin the next. This never waits."""
        now_s = time.monotonic()
        if self._write and self._write.done():
            error, self._write = self._write.exception(), None
            self.fault = str(error) if isinstance(error, PulsewardError) else ""
            if error:
                self._due_s = now_s + RETRY_S
            else:
                self.spool.acknowledge()
                self.stored_second, self.stored_unix_s = self._offered[-1].second, time.time()
        elif self._generation != self._slot.generation:
            self._write = None
        if not self._write and self._slot.idle and len(self.spool) and now_s >= self._due_s:
            self._offered = self.spool.offer()
            self._write, self._generation = (
                self._slot.call(RecorderActor.write, session, self._offered),
                self._slot.generation,
            )
            self._sent_s, self._due_s = now_s, now_s + WRITE_EVERY_S

    def trouble(self) -> list[str]:
        if self.fault:
            return [self.fault]
        return ["Storing is slow."] if self._write and time.monotonic() - self._sent_s > SLOW_S else []

    def flush(self, database: Database, session: int) -> None:
        """Store what is left from this process, since the actor may be gone. Raises if the database stays down."""
        recorder, deadline_s = Recorder(database, session), time.monotonic() + FLUSH_S
        while batches := self.spool.offer():
            try:
                recorder.write(batches)
                self.spool.acknowledge()
            except DatabaseError:
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(RETRY_S)
