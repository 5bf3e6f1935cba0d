"""`pulseward forget`: erase a subject, a session or a time range."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from cli import selection as options
from cli.output import counted, printable
from pulseward.errors import PulsewardError
from storage.records import DEFAULT_DATABASE

if TYPE_CHECKING:
    from storage.database import Database
    from storage.erasing.forgetting import Erasure
    from storage.reading.selection import Selection

LOCK_WAIT_S = 15.0  # for a run's write, or someone's query, to end


def command(
    db: options.DatabaseOption = DEFAULT_DATABASE,
    session: options.SessionOption = None,
    subjects: options.SubjectOption = None,
    since: options.SinceOption = None,
    until: options.UntilOption = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    wipe_only: Annotated[
        bool, typer.Option("--wipe-only", help="Delete no rows; clear the remains of deleted ones from the files.")
    ] = False,
) -> None:
    """Erase the readings, presence and alerts that match all the filters, for good."""
    from cluster.nodes.membership import state_folder
    from storage.database import open_database
    from storage.erasing.forgetting import erase, wipe
    from storage.erasing.waiting import erase_waiting, find_spools, store_waiting, wipe_spools
    from storage.queue.spool import spool_folder
    from storage.reading.selection import Selection

    with open_database(db, timeout_s=LOCK_WAIT_S) as database:
        spools = find_spools(database, spool_folder(db, state_folder()))
        store_waiting(database, set() if wipe_only else spools)
        selection = options.chosen_selection(database, session, None, subjects, since, until)
        if wipe_only and selection != Selection():
            raise PulsewardError("--wipe-only takes no filters.")
        if not wipe_only:
            _confirm(database, selection, yes)
            erase_waiting(database, selection, spools)
            print(f"Erased {_describe(erase(database, selection))}.", file=sys.stderr)
        try:
            wipe(database)
            wipe_spools(spools)
        except PulsewardError as error:
            advice = "Deleted rows may still be in its files. Later, run `pulseward forget --wipe-only`."
            raise PulsewardError(f"{error} {advice}") from None


def _confirm(database: Database, selection: Selection, yes: bool) -> None:
    from storage.erasing.forgetting import plan_erasure
    from storage.reading.queries import why_empty

    doomed = _describe(plan_erasure(database, selection))
    if not doomed:
        raise PulsewardError(f"Nothing was erased. {printable(why_empty(database, selection))}")
    if not yes:
        print(
            f"Erase {doomed} from {database.name}? This cannot be undone. [y/N] ", end="", file=sys.stderr, flush=True
        )
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise PulsewardError("Nothing was erased. Answer y, or give --yes.")


def _describe(erasure: Erasure) -> str:
    counts = {
        "reading": erasure.readings,
        "alert": erasure.alerts,
        "camera health record": erasure.camera_spans,
        "presence record": erasure.presence_spans,
        "session": erasure.sessions,
    }
    return ", ".join(counted(count, noun) for noun, count in counts.items() if count)
