"""`pulseward report`: one HTML page about a session or a time range."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from cli import selection as options
from pulseward.errors import PulsewardError
from storage.records import DEFAULT_DATABASE


def command(
    db: options.DatabaseOption = DEFAULT_DATABASE,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")] = Path("report.html"),
    session: options.SessionOption = None,
    cameras: options.CameraOption = None,
    subjects: options.SubjectOption = None,
    since: options.SinceOption = None,
    until: options.UntilOption = None,
) -> None:
    """Write a page of vital signs, time in bed, alerts and camera health, by default for the last session."""
    from cli.charts.report import render_report
    from storage.database import OWNER_ONLY, open_database

    if out.suffix.lower() not in (".html", ".htm"):
        raise PulsewardError(f"{out}: A report's name must end in .html.")
    if not out.parent.is_dir():
        raise PulsewardError(f"{out}: There is no folder {out.parent}.")
    if session is None and since is None and until is None:
        session = "last"
    with open_database(db) as database:
        page = render_report(database, options.chosen_selection(database, session, cameras, subjects, since, until))
    with open(out, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, OWNER_ONLY)) as file:
        file.write(page)
    print(f"Wrote {out}.", file=sys.stderr)
