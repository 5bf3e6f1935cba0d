"""`pulseward alerts`: the stored alert episodes."""

from __future__ import annotations

import sys
from dataclasses import asdict
from typing import Annotated

import typer

from cli import selection as options
from cli.output import Format, FormatOption, write_rows
from storage.records import DEFAULT_DATABASE

FIRST_COLUMNS = ("session", "started_at", "ended_at", "seconds", "rule", "subject", "camera", "message")
ACKNOWLEDGEMENT = ("acknowledged_by", "acknowledged_at")
TABLE_COLUMNS = (*FIRST_COLUMNS, "ending", *ACKNOWLEDGEMENT)
ALL_COLUMNS = (*FIRST_COLUMNS, "kind", "bpm", "id", "ending", "vital", "value", *ACKNOWLEDGEMENT)


def command(
    db: options.DatabaseOption = DEFAULT_DATABASE,
    session: options.SessionOption = None,
    cameras: options.CameraOption = None,
    subjects: options.SubjectOption = None,
    since: options.SinceOption = None,
    until: options.UntilOption = None,
    only_open: Annotated[bool, typer.Option("--open", help="Only episodes that have not ended.")] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List alert episodes, with their start, their end, how they ended, and who acknowledged them."""
    from storage.database import open_database
    from storage.reading.alerts import list_alerts

    with open_database(db) as database:
        selection = options.chosen_selection(database, session, cameras, subjects, since, until)
        rows = [{**asdict(each), "seconds": each.seconds} for each in list_alerts(database, selection, only_open)]
    if output_format is Format.TABLE:
        write_rows(({**row, "ended_at": row["ended_at"] or "open"} for row in rows), TABLE_COLUMNS, output_format)
    else:
        write_rows(rows, ALL_COLUMNS, output_format)
    if not rows:
        print("No alerts match.", file=sys.stderr)
