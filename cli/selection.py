"""The options that choose a database and a part of it, shared by the commands that read one."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from cli.times import parse_moment
from pulseward.errors import PulsewardError

if TYPE_CHECKING:
    from storage.database import Database
    from storage.reading.selection import Selection

DatabaseOption = Annotated[
    str, typer.Option("--db", envvar="PULSEWARD_DB", metavar="URL", help="A database's URL, or a SQLite file.")
]
SessionOption = Annotated[
    str | None, typer.Option("--session", metavar="N", help="A number from `pulseward sessions`, or 'last'.")
]
CameraOption = Annotated[
    list[str] | None, typer.Option("--camera", metavar="NAME", help="Only this camera. May be repeated.")
]
SubjectOption = Annotated[
    list[str] | None, typer.Option("--subject", metavar="NAME", help="Only this subject. May be repeated.")
]
SinceOption = Annotated[
    str | None,
    typer.Option("--since", "--from", metavar="TIME", help="From this time on: 10m (ago), 14:30, 2025-03-01T14:30."),
]
UntilOption = Annotated[str | None, typer.Option("--until", "--to", metavar="TIME", help="Before this time.")]


def chosen_selection(
    database: Database,
    session: str | None,
    cameras: list[str] | None,
    subjects: list[str] | None,
    since: str | None,
    until: str | None,
) -> Selection:
    """The flags, checked. An empty value is an error and never means "all": it may be a script's unset variable."""
    from storage.reading.selection import Selection
    from storage.writing.sessions import find_session

    now = datetime.now(UTC)
    start = None if since is None else parse_moment(since, "--since", now)
    end = None if until is None else parse_moment(until, "--until", now)
    if start and end and start >= end:
        raise PulsewardError(f"--since ({since}) must be earlier than --until ({until}).")
    found = None if session is None else find_session(database, session)
    return Selection(found, tuple(cameras or ()), tuple(subjects or ()), start, end)
