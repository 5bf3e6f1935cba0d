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
from pulseward.vitals import HEART_RATE, VITALS, Vital
from storage.database import Database
from storage.reading.selection import Conditions, Selection
from storage.reading.summary import Summary, figure_columns
from storage.schema import measurements, utc
from storage.writing.joining import final_subject

READING_COLUMNS = (*FIRST_COLUMNS, "session", "timestamp", *ADDED_COLUMNS)
STREAM_ROWS = 2_000

_row = measurements.c
_FIGURE_COLUMNS = tuple(name for vital in VITALS for name in figure_columns(vital))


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


def status_counts(database: Database, selection: Selection, vital: Vital = HEART_RATE) -> list[StatusCount]:
    """How many seconds each subject spent in each status of a sign that has them."""
    part = _part(selection, _row[str(vital.status_column)].label("status")).c
    keys = (part.subject, part.session, part.status)
    query = sa.select(*keys, sa.func.count()).where(part.status.is_not(None)).group_by(*keys).order_by(*keys)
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
    """With no sign named, `min_confidence` asks for heart rates."""
    conditions = [*selection.of_measurements(), ~_row.superseded]
    if wanted := selection.vitals or ((HEART_RATE,) if selection.min_confidence else ()):
        conditions.append(sa.or_(*(_counts(vital, selection) for vital in wanted)))
    return conditions


def _counts(vital: Vital, selection: Selection) -> sa.ColumnElement[bool]:
    """Whether a row has a value of the sign. `min_confidence` holds only for a sign that has a confidence."""
    has_value = _row[vital.column].is_not(None)
    if vital.confidence_column and selection.min_confidence:
        return has_value & (_row[vital.confidence_column] >= selection.min_confidence)
    return has_value


def _by_name(subject: sa.ColumnElement[str]) -> tuple[sa.ColumnElement[Any], ...]:
    """Puts person-2 before person-10."""
    return sa.func.length(subject), subject


def _part(selection: Selection, *also: sa.ColumnElement[Any]) -> sa.Subquery:
    """The rows to aggregate. A rate below `min_confidence` counts as a second without one, so coverage stays true."""
    session = _row.session if selection.session else sa.case((~_row.in_zone, _row.session))
    values = (sa.case((_counts(vital, selection), _row[vital.column])).label(vital.column) for vital in VITALS)
    confidence = sa.case((_counts(HEART_RATE, selection), _row.confidence)).label("confidence")
    query = sa.select(_row.subject, session.label("session"), *values, confidence, *also)
    return query.where(*selection.of_measurements(), ~_row.superseded).subquery()


def _statistics(part: Any) -> list[sa.ColumnElement[Any]]:
    """The seconds, the mean confidence, and then each sign's `figure_columns`."""
    statistics: list[sa.ColumnElement[Any]] = [sa.func.count(), sa.func.avg(part.confidence)]
    for vital in VITALS:
        values = part[vital.column]
        if vital.words:
            statistics += [sa.func.count(sa.case((values == word.value, 1))) for word in vital.words]
        else:
            of_values = (sa.func.avg(values), sa.func.min(values), sa.func.max(values)) if vital.averaged else ()
            statistics += [sa.func.count(values), *of_values]
    return statistics


def _summary(subject: str, session: int | None, start: datetime, end: datetime, *statistics: Any) -> Summary:
    seconds, confidence, *values = statistics
    figures = dict(zip(_FIGURE_COLUMNS, values, strict=True))
    for vital in VITALS:
        if figures.get(vital.column):
            figures[vital.column] = round(figures[vital.column], vital.decimals)
    heart = {name: figures.pop(name) for name in figure_columns(HEART_RATE)}
    confidence = confidence and round(confidence, 3)
    return Summary(subject, session, start, end, seconds, **heart, confidence=confidence, others=figures)
