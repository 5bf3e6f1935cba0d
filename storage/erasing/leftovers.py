"""How `forget` reaches the spools: what waits in them is stored first, so that one erasure covers it all."""

from __future__ import annotations

import socket
import warnings
from collections.abc import Collection
from pathlib import Path

import sqlalchemy as sa

from pulseward.errors import PulsewardError, PulsewardWarning
from storage.database import Database
from storage.queue.backlog import Backlog
from storage.queue.journal import Journal
from storage.queue.spool_folder import journals_in, locked, run_folders, shelved_in, tidy
from storage.reading.selection import Selection
from storage.records import Transfer
from storage.schema import alerts, sessions
from storage.writing.joining import finish_joins
from storage.writing.recorder import Receiver


def spool_roots(database: Database, usual: Path) -> set[Path]:
    """The `usual` root, and any that a session on this machine has named. Those on other machines give a warning."""
    named = sa.select(sessions.c.id, sessions.c.host, sessions.c.spool).where(sessions.c.spool.is_not(None))
    roots = {usual}
    with database.read() as connection:
        for number, host, root in connection.execute(named).all():
            if host == socket.gethostname():
                roots.add(Path(root))
            else:
                message = f"Session {number} may have more in its spool on {host}. Run this command there too."
                warnings.warn(message, PulsewardWarning, stacklevel=2)
    return roots


def store_leftovers(database: Database, roots: Collection[Path]) -> None:
    """Empty every journal into the database. A run that is going finds those seconds stored, and skips them."""
    for folder in (folder for root in roots for folder in run_folders(root)):
        with locked(folder) as has_gone:
            if has_gone:
                Backlog(left=journals_in(folder)).store(database)
                tidy(folder)
            else:
                for journal in journals_in(folder):
                    _store_for_its_run(database, journal)
    with database.read() as connection:
        unfinished = connection.scalars(sa.select(sessions.c.id).where(sessions.c.moves.is_not(None))).all()
    for session in unfinished:
        finish_joins(database, session)


def erase_shelved(database: Database, selection: Selection, roots: Collection[Path]) -> None:
    """Delete the waiting messages and open episodes of the selected alerts. Do this before the alerts are erased."""
    with database.read() as connection:
        doomed = set(connection.scalars(sa.select(alerts.c.id).where(*selection.of_alerts())))
    for folder in (folder for root in roots for folder in run_folders(root)):
        for path, shelved in shelved_in(folder):
            if shelved.record.get("id") in doomed:
                path.unlink(missing_ok=True)


def _store_for_its_run(database: Database, journal: Journal) -> None:
    progress, batches = journal.load()
    if progress.unsaved_readings:
        raise PulsewardError("Nothing was erased: a run holds readings that its disk did not take. Try again later.")
    if batches:
        Receiver(database).take(Transfer(journal.start, tuple(batches)))
    journal.delete_loaded()
