"""Remembers subjects' averages hour by hour, since a week of one bed is 600,000 rows spread over the whole table.

An hour is read again when its number of rows has changed, which the index alone tells. So erasing, retention, joins
and late writes from a spool all show at once, without a word from the process that made them.
"""

from __future__ import annotations

import math
import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import sqlalchemy as sa

from storage.database import Database
from storage.reading import queries
from storage.reading.selection import Selection
from storage.reading.summary import Summary
from storage.schema import measurements, utc

HOUR_S = 3600
BUCKET_S = 900  # divides an hour in every time zone
MAX_HOURS = 20_000  # a week of over 100 subjects


class BucketCache:
    """May be shared between threads."""

    def __init__(self) -> None:
        self._hours: OrderedDict[tuple[object, ...], tuple[int, list[Summary]]] = OrderedDict()
        self._lock = threading.Lock()

    def hours(self, database: Database, selection: Selection) -> Iterator[list[Summary]]:
        """The `queries.buckets` of `BUCKET_S`, an hour at a time. `selection` has subjects, `since` and `until`."""
        return (self._buckets(database, hour) for hour in _hours(selection))

    def unread_rows(self, database: Database, selection: Selection) -> int:
        """About how many rows `hours` would have to read."""
        with self._lock:
            known = sum(self._hours.get(_key(hour), (0, []))[0] for hour in _hours(selection))
        return _count(database, selection) - known

    def _buckets(self, database: Database, hour: Selection) -> list[Summary]:
        key, rows = _key(hour), _count(database, hour)
        with self._lock:
            counted, found = self._hours.get(key, (0, []))
        if rows != counted:
            found = list(queries.buckets(database, hour, BUCKET_S))
        with self._lock:
            self._hours.pop(key, None)
            if rows and hour.since and hour.until == hour.since + timedelta(hours=1):
                self._hours[key] = rows, found
            if len(self._hours) > MAX_HOURS:
                self._hours.popitem(last=False)
        return found


def _hours(selection: Selection) -> list[Selection]:
    """The first and the last are parts of an hour."""
    assert selection.since and selection.until
    first, last = math.floor(selection.since.timestamp() / HOUR_S), math.ceil(selection.until.timestamp() / HOUR_S)
    marks = [selection.since, *(utc(hour * HOUR_S) for hour in range(first + 1, last)), selection.until]
    return [replace(selection, since=since, until=until) for since, until in pairwise(marks)]


def _key(hour: Selection) -> tuple[object, ...]:
    return hour.subjects, hour.session and hour.session.id, hour.since, hour.until


def _count(database: Database, selection: Selection) -> int:
    query = sa.select(sa.func.count()).select_from(measurements).where(*selection.of_measurements())
    with database.read() as connection:
        return connection.execute(query).scalar_one()
