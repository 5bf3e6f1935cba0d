"""Reading what was measured. The database does the filtering and the arithmetic, and rows are streamed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from pulseward.errors import PulsewardError
from pulseward.records import ADDED_COLUMNS, FIRST_COLUMNS
from pulseward.subjects.plan import ANONYMOUS
from storage.database import Database
from storage.joining import final_subject
from storage.schema import measurements, utc
from storage.selection import Conditions, Selection

READING_COLUMNS = (*FIRST_COLUMNS, "session", "timestamp", *ADDED_COLUMNS)
SUMMARY_COLUMNS = (
    *("subject", "session", "start", "end", "seconds", "ok_seconds", "coverage"),
    *("bpm", "min_bpm", "max_bpm", "confidence"),
)
STAY_COLUMNS = (*SUMMARY_COLUMNS, "stay")
STREAM_ROWS = 2_000

_row = measurements.c


@dataclass(frozen=True)
class Summary:
    """One subject over a stretch of time. `bpm` and `confidence` are means over the `ok_seconds` that have a rate.

    A zone is one subject in all sessions, so its `session` is None unless one session was selected.
    """

    subject: str
    session: int | None
    start: datetime
    end: datetime
    seconds: int
    ok_seconds: int
    bpm: float | None
    min_bpm: float | None
    max_bpm: float | None
    confidence: float | None

    @property
    def coverage(self) -> float:
        return round(self.ok_seconds / self.seconds, 3)

    def row(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SUMMARY_COLUMNS}


@dataclass(frozen=True)
class StatusCount:
    subject: str
    session: int | None
    status: str
    seconds: int


def readings(database: Database, selection: Selection) -> Iterator[dict[str, Any]]:
    """Rows of `READING_COLUMNS` in order of time, as the database stood when the first was read."""
    query = sa.select(*(_row[name] for name in READING_COLUMNS)).where(*_confident(selection))
    for row in _stream(database, query.order_by(_row.timestamp, _row.session, *_by_name(_row.subject))):
        yield dict(zip(READING_COLUMNS, row, strict=True))


def time_range(database: Database, selection: Selection) -> tuple[datetime, datetime] | None:
    """The times of the first and the last reading."""
    query = sa.select(_row.timestamp).where(*_confident(selection)).limit(1)
    with database.read() as connection:
        first = connection.scalar(query.order_by(_row.timestamp))
        last = first and connection.scalar(query.order_by(_row.timestamp.desc()))
    return (first, last) if first and last else None


def summaries(database: Database, selection: Selection) -> list[Summary]:
    """One for each subject, from its first reading to its last."""
    part = _part(selection, _row.timestamp).c
    times = (sa.func.min(part.timestamp), sa.func.max(part.timestamp))
    query = sa.select(part.subject, part.session, *times, *_statistics(part)).group_by(part.subject, part.session)
    ordered = query.order_by(sa.func.coalesce(part.session, 0), *_by_name(part.subject))
    return [_summary(*row) for row in _stream(database, ordered)]


def stays(database: Database, selection: Selection) -> Iterator[dict[str, Any]]:
    """Rows of `STAY_COLUMNS`: one for each stay of each zone, in order of time. No row mixes two people."""
    part = _part(selection, _row.timestamp, _row.stay, _row.session.label("stay_session")).c
    keys, start = (part.stay, part.subject, part.stay_session), sa.func.min(part.timestamp)
    query = sa.select(*keys, start, sa.func.max(part.timestamp), *_statistics(part)).where(part.stay.is_not(None))
    for stay, *summary in _stream(database, query.group_by(*keys).order_by(start, *_by_name(part.subject))):
        yield _summary(*summary).row() | {"stay": stay}


def buckets(database: Database, selection: Selection, every_s: float) -> Iterator[Summary]:
    """One for each subject in each interval that it was seen in, in order of time.

    Intervals are a whole number of seconds. They start on the local clock's marks, by its offset from UTC today.
    """
    length_s = max(round(every_s), 1)
    offset_s = round((datetime.now().astimezone().utcoffset() or timedelta()).total_seconds())
    unix_s: sa.ColumnElement[Any] = sa.extract("epoch", _row.timestamp)
    if not database.is_sqlite:  # there it is whole already
        unix_s = sa.cast(sa.func.floor(unix_s), sa.BigInteger)
    part = _part(selection, ((unix_s + offset_s) // length_s).label("bucket")).c
    query = sa.select(part.bucket, part.subject, part.session, *_statistics(part))
    query = query.group_by(part.bucket, part.subject, part.session)
    ordered = query.order_by(part.bucket, sa.func.coalesce(part.session, 0), *_by_name(part.subject))
    for bucket, subject, session, *statistics in _stream(database, ordered):
        start_s = int(bucket) * length_s - offset_s
        yield _summary(subject, session, utc(start_s), utc(start_s + length_s), *statistics)


def status_counts(database: Database, selection: Selection) -> list[StatusCount]:
    """How many seconds each subject spent in each status."""
    part = _part(selection, _row.status).c
    keys = (part.subject, part.session, part.status)
    query = sa.select(*keys, sa.func.count()).group_by(*keys).order_by(*keys)
    return [StatusCount(*row) for row in _stream(database, query)]


def require_one_person(database: Database, selection: Selection, subject: str) -> None:
    """Refuse a `person-N` that stands for different people, in different sessions of the selection."""
    if selection.session or not ANONYMOUS.fullmatch(subject):
        return
    query = sa.select(_row.session).where(*selection.of_measurements(), _row.subject == subject).distinct()
    sessions = sorted(row.session for row in _stream(database, query))
    if len(sessions) > 1:
        listed = ", ".join(map(str, sessions[-10:]))
        raise PulsewardError(f"{subject} is another person in each of sessions {listed}. Choose one with --session.")


def why_empty(database: Database, selection: Selection) -> str:
    """A sentence for a selection that has no readings."""
    with database.read() as connection:
        for subject in selection.subjects:
            if joined := final_subject(connection, subject, selection.session.id if selection.session else None):
                return f"In session {joined[0]}, {subject} was joined into {joined[1]}. Its readings are there."
    if span := time_range(database, Selection()):
        first, last = (each.astimezone().isoformat(timespec="seconds") for each in span)
        return f"No readings match. The database has readings from {first} to {last}."
    return "The database holds no readings."


def _stream(database: Database, query: sa.Executable) -> Iterator[Any]:
    with database.read() as connection, connection.execute(query.execution_options(yield_per=STREAM_ROWS)) as result:
        yield from result


def _confident(selection: Selection) -> Conditions:
    conditions = [*selection.of_measurements(), ~_row.superseded]
    if selection.min_confidence:
        conditions.append(_row.confidence >= selection.min_confidence)
    return conditions


def _by_name(subject: sa.ColumnElement[str]) -> tuple[sa.ColumnElement[Any], ...]:
    """Puts person-2 before person-10."""
    return sa.func.length(subject), subject


def _part(selection: Selection, *also: sa.ColumnElement[Any]) -> sa.Subquery:
    """The rows to aggregate. A rate below `min_confidence` counts as a second without one, so coverage stays true."""
    session = _row.session if selection.session else sa.case((~_row.in_zone, _row.session))
    counts = _row.bpm.is_not(None) & (_row.confidence >= (selection.min_confidence or 0.0))
    rate = (sa.case((counts, _row[name])).label(name) for name in ("bpm", "confidence"))
    query = sa.select(_row.subject, session.label("session"), *rate, *also)
    return query.where(*selection.of_measurements(), ~_row.superseded).subquery()


def _statistics(part: Any) -> tuple[sa.ColumnElement[Any], ...]:
    of_bpm = (function(part.bpm) for function in (sa.func.count, sa.func.avg, sa.func.min, sa.func.max))
    return sa.func.count(), *of_bpm, sa.func.avg(part.confidence)


def _summary(subject: str, session: int | None, start: datetime, end: datetime, *statistics: Any) -> Summary:
    seconds, ok_seconds, bpm, low, high, confidence = statistics
    bpm, confidence = bpm and round(bpm, 1), confidence and round(confidence, 3)
    return Summary(subject, session, start, end, seconds, ok_seconds, bpm, low, high, confidence)
