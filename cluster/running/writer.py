"""The way from the spool through the recorder actor into the database."""

from __future__ import annotations

import time
from concurrent.futures import Future

from actors.recorder import RecorderActor
from cluster.nodes.placement import Where
from cluster.running.supervision import Supervisor
from pulseward.errors import PulsewardError
from storage.database import DatabaseError, open_database
from storage.queue.batches import Batches
from storage.records import Transfer

HUNG_S = 60.0  # longer than the database's own time-outs
RETRY_S = 1.0
WRITE_EVERY_S = 0.25  # a replay's seconds are gathered for this long
SLOW_S = 3.0  # when nothing that waits has been stored for longer, that is trouble
FLUSH_S = 15.0  # how long a run that is ending waits for a database that is down


class Writer:
    """A batch leaves the spool only when its write has returned. Writes are idempotent, so it is stored once."""

    def __init__(self, supervisor: Supervisor, address: str, retention_s: float | None, waiting: Batches) -> None:
        self.waiting = waiting
        self.fault = ""  # why the last write failed
        self.latency_s: float | None = None  # from the end of the newest stored second to its storing
        self._address = address
        self._slot = supervisor.spawn(
            "The recorder", RecorderActor, lambda _: (address, retention_s), Where.HERE, HUNG_S
        )
        self._write: tuple[Future[int], Transfer] | None = None
        self._generation, self._due_s, self._moved_s = 0, 0.0, time.monotonic()

    def pump(self, session_s: float) -> None:
        """Note what has become of the last write, and begin the next. This never waits."""
        now_s = time.monotonic()
        if self._write and self._write[0].done():
            (call, transfer), self._write = self._write, None
            error = call.exception()
            self.fault = str(error) if isinstance(error, PulsewardError) else ""
            if error:
                self.waiting.doubt()
                self._due_s = now_s + RETRY_S
            else:
                self.waiting.acknowledge(transfer, call.result())
                self._moved_s = now_s
                if transfer.batches and call.result() == self.waiting.session:
                    self.latency_s = session_s - transfer.batches[-1].second
        elif self._generation != self._slot.generation:
            self._write = None
        if not len(self.waiting):
            self._moved_s = now_s
        if not self._write and self._slot.idle and now_s >= self._due_s and (offered := self.waiting.offer()):
            self._write, self._generation = (
                (self._slot.call(RecorderActor.write, offered), offered),
                self._slot.generation,
            )
            self._due_s = now_s + WRITE_EVERY_S

    def trouble(self) -> list[str]:
        is_slow = len(self.waiting) > 1 and time.monotonic() - self._moved_s > SLOW_S
        lines = [self.fault] if self.fault else ["Storing is slow."] if is_slow else []
        if cause := self.waiting.queue.fault:
            lines.append(f"The spool cannot be written ({cause}): readings wait in memory alone.")
        return lines

    def flush(self) -> None:
        """Store what is left from this process, since the actor may be gone. Raises if the database stays down."""
        deadline_s = time.monotonic() + FLUSH_S
        while True:
            try:
                with open_database(self._address, create=True) as database:
                    self.waiting.store(database)
                return
            except DatabaseError:
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(RETRY_S)
