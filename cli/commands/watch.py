"""`pulseward watch`: the live table, read from the database."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from typing import Annotated

import typer

from cli.selection import DatabaseOption, SessionOption
from storage.records import DEFAULT_DATABASE

REFRESH_S = 0.5


def command(
    db: DatabaseOption = DEFAULT_DATABASE,
    session: SessionOption = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long; 0 shows it once.")] = None,
) -> None:
    """Show the live table of a run in another terminal or on another machine, until Ctrl-C."""
    from cli.live.trends import HISTORY_S
    from cli.live.view import LiveView
    from storage.database import open_database
    from storage.reading.watching import SnapshotReader
    from storage.writing.sessions import find_session

    with open_database(db) as database:
        watcher = SnapshotReader(database, None if session is None else find_session(database, session).id, HISTORY_S)
        stop_s = math.inf if seconds is None else time.monotonic() + seconds
        with LiveView() as view, suppress(KeyboardInterrupt):
            view.show(watcher.refresh())
            while time.monotonic() < stop_s:
                time.sleep(REFRESH_S)
                view.show(watcher.refresh())
