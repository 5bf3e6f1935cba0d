"""Pages of rows that come in order of time. A cursor stays right while rows are added and old ones deleted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from storage.database import Database
from storage.reading import queries
from storage.reading.selection import Selection

Row = dict[str, Any]
Rows = Callable[[Selection], Iterable[Row]]

CURSOR = r"^\d{1,17}-\d{1,6}$"  # a time in microseconds, and how many rows of that time have been given
WINDOW = timedelta(minutes=10)
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


def page(
    rows: Rows, time_column: str, selection: Selection, cursor: str | None, limit: int
) -> tuple[list[Row], str | None]:
    """Up to `limit` rows, and the cursor of the next page if there is one."""
    start, given = None, 0
    if cursor:
        microseconds, given = map(int, cursor.split("-"))
        start = _EPOCH + microseconds * _MICROSECOND
        selection = replace(selection, since=max(start, selection.since or start))
    remaining = (
        row for index, row in enumerate(rows(selection)) if not (index < given and start and row[time_column] <= start)
    )
    found = list(islice(remaining, limit + 1))
    if len(found) <= limit:
        return found, None
    last = found[limit - 1][time_column]
    given = sum(row[time_column] == last for row in found[:limit]) + (given if last == start else 0)
    return found[:limit], f"{(last - _EPOCH) // _MICROSECOND}-{given}"


def stored_readings(database: Database, selection: Selection) -> Iterator[Row]:
    """For several subjects SQLite sorts every row before it gives the first, so those are read a window at a time."""
    if len(selection.subjects) < 2:
        yield from queries.readings(database, selection)
        return
    while span := queries.time_range(database, selection):
        edge = span[0] + WINDOW
        yield from queries.readings(database, replace(selection, until=min(edge, selection.until or edge)))
        selection = replace(selection, since=edge)
