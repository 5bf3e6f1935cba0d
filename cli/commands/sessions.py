"""`pulseward sessions`: the runs in a database."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from cli.output import Format, FormatOption, write_rows
from cli.selection import DatabaseOption
from storage.records import DEFAULT_DATABASE

TABLE_COLUMNS = ("session", "kind", "state", "started_at", "seconds", "lost_readings", "method", "settings")
ALL_COLUMNS = (*TABLE_COLUMNS, "last_at", "version", "host")


def command(db: DatabaseOption = DEFAULT_DATABASE, output_format: FormatOption = Format.TABLE) -> None:
    """List the runs in a database, with the method and settings of each."""
    from storage.database import open_database
    from storage.writing.sessions import list_sessions

    with open_database(db) as database:
        rows = [{**asdict(each), "session": each.id, "seconds": each.seconds} for each in list_sessions(database)]
    if output_format is Format.TABLE:
        write_rows(({**row, "settings": _changes(row["settings"])} for row in rows), TABLE_COLUMNS, output_format)
    else:
        write_rows(rows, ALL_COLUMNS, output_format)
    if not rows:
        print("The database holds no session.", file=sys.stderr)


def _changes(settings: Mapping[str, Any]) -> str:
    chosen = {
        name: value for name, value in settings.items() if name not in ("method", "options") and value is not None
    }
    pairs = {**chosen, **settings.get("options", {})}.items()
    return (
        " ".join(f"{name}={value if isinstance(value, str) else json.dumps(value)}" for name, value in pairs)
        or "defaults"
    )
