"""How `forget` reaches the queue: the batches that wait are stored first, so that one erasure covers them too."""

from __future__ import annotations

import socket
import sqlite3
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from pulseward.errors import PulsewardError, PulsewardWarning
from storage.database import Database
from storage.queue.batches import Batches, read_sessions
from storage.queue.file import QueueFile
from storage.queue.queue import Queue, describe_fault
from storage.queue.spool import locked
from storage.reading.selection import Selection
from storage.records import Transfer
from storage.schema import alerts, sessions
from storage.writing.joining import finish_joins
from storage.writing.recorder import Receiver

ERASE = "UPDATE items SET body = NULL WHERE lane = :lane AND key = :key"  # the row stays, to tell a run that is going
UNSAVED = "Nothing was erased: a run holds readings that its disk did not take. Try again later."


def find_spools(database: Database, usual: Path) -> set[Path]:
    """The `usual` one, and any that a session on this machine has named. Those on other machines give a warning."""
    named = sa.select(sessions.c.id, sessions.c.host, sessions.c.spool).where(sessions.c.spool.is_not(None))
    spools = {usual}
    with database.read() as connection:
        for number, host, folder in connection.execute(named).all():
            if host == socket.gethostname():
                spools.add(Path(folder))
            else:
                message = f"Session {number} may have more in its spool on {host}. Run this command there too."
                warnings.warn(message, PulsewardWarning, stacklevel=2)
    return spools


def store_waiting(database: Database, spools: Collection[Path]) -> None:
    """Move every batch into the database. A run that is going finds those seconds stored, and skips them."""
    for spool in filter(Path.exists, spools):
        with Queue(spool) as queue:  # it takes over from the runs that have gone
            Batches(queue).store(database)
    for spool in filter(Path.exists, spools):
        if any(spool.glob("run-*")):
            raise PulsewardError(f"Nothing was erased: {spool} holds what a run of an earlier release has not stored.")
        with _opened(spool) as file:
            for session in read_sessions(file.read()):
                if session.missing_readings:
                    raise PulsewardError(UNSAVED)
                if items := [item for item in session.batches.values() if item.record]:
                    Receiver(database).take(Transfer(session.start, tuple(item.record for item in items)))
                    file.write([(ERASE, [vars(item) for item in items])])
    with database.read() as connection:
        unfinished = connection.scalars(sa.select(sessions.c.id).where(sessions.c.moves.is_not(None))).all()
    for number in unfinished:
        finish_joins(database, number)


def erase_waiting(database: Database, selection: Selection, spools: Collection[Path]) -> None:
    """Erase the waiting messages and open episodes of the selected alerts. Do this before the alerts are erased."""
    with database.read() as connection:
        doomed = set(connection.scalars(sa.select(alerts.c.id).where(*selection.of_alerts())))
    for spool in filter(Path.exists, spools):
        with _opened(spool) as file:
            items = [item for lane in file.read().values() for item in lane.values() if isinstance(item.record, dict)]
            file.write([(ERASE, [vars(item) for item in items if item.record.get("id") in doomed])])


def wipe_spools(spools: Collection[Path]) -> None:
    """Rewrite the queues' files without the remains of what was deleted, and delete damaged ones."""
    for spool in filter(Path.exists, spools):
        with _opened(spool) as file:
            file.query("VACUUM")
            for path in spool.glob("damaged.*"):
                path.unlink()


@contextmanager
def _opened(spool: Path) -> Iterator[QueueFile]:
    try:
        with locked(spool, wait=True):
            yield QueueFile(spool)
    except (OSError, sqlite3.Error) as error:
        raise PulsewardError(f"Cannot use the spool {spool}: {describe_fault(error)}.") from None
