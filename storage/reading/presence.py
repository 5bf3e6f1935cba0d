"""Whether each zone was occupied, as spans of one state. Time that no span covers is `unknown`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from pulseward.records import Presence, ZoneState
from storage.database import Database
from storage.reading.selection import Selection
from storage.records import STALE_S
from storage.schema import presence
from storage.writing.health import SPAN_S
from storage.writing.presence import PresenceSpan, merged

CHANGE_COLUMNS = ("subject", "session", "start", "end", "seconds", "presence")
TOTAL_COLUMNS = ("subject", "start", "end", *(f"{state}_seconds" for state in Presence), "exits")


def last_zones(connection: sa.Connection, session: int, last_at: datetime) -> tuple[ZoneState, ...]:
    """As of the second that ends at `last_at`. The run may have extended those spans since."""
    ends_after = presence.c.ended_at.between(last_at, last_at + timedelta(seconds=SPAN_S))
    query = sa.select(presence).where(ends_after, presence.c.started_at < last_at, presence.c.session == session)
    rows = connection.execute(query)
    return tuple(ZoneState(row.zone, Presence(row.state)) for row in rows)


def presence_history(database: Database, selection: Selection) -> list[PresenceSpan]:
    """A span from each change to the next, in order of time, cut to the time range. `cameras` is not looked at."""
    query = sa.select(presence).where(*selection.of_presence()).order_by(presence.c.ended_at)
    with database.read() as connection:
        rows = connection.execute(query.execution_options(yield_per=1_000))
        stored = merged(PresenceSpan(*row) for row in rows)
    since, until = selection.since, selection.until
    cut = (
        replace(each, started_at=max(each.started_at, since or each.started_at))
        for each in (replace(span, ended_at=min(span.ended_at, until or span.ended_at)) for span in stored)
    )
    spans = (span for own in by_zone(cut).values() for span in _with_gaps(own, selection))
    return sorted(spans, key=lambda span: (span.started_at, span.zone))


def by_zone(spans: Iterable[PresenceSpan]) -> dict[str, list[PresenceSpan]]:
    """Each zone's spans in order of time, with bed-2 before bed-10."""
    zones = defaultdict(list)
    for span in sorted(spans, key=lambda span: (len(span.zone), span.zone, span.started_at)):
        zones[span.zone].append(span)
    return dict(zones)


def change_row(span: PresenceSpan) -> dict[str, Any]:
    values = (span.zone, span.session, span.started_at, span.ended_at, round(span.seconds), span.state)
    return dict(zip(CHANGE_COLUMNS, values, strict=True))


def time_in_zone(spans: Sequence[PresenceSpan]) -> dict[str, Any]:
    """A row of `TOTAL_COLUMNS` from one zone's spans. An exit is `empty` after `occupied`, whatever lies between."""
    seconds = Counter({state.value: 0 for state in Presence})
    exits, was_occupied = 0, False
    for span in spans:
        seconds[span.state] += round(span.seconds)
        if span.state != Presence.UNKNOWN:
            exits += was_occupied and span.state == Presence.EMPTY
            was_occupied = span.state == Presence.OCCUPIED
    values = (spans[0].zone, spans[0].started_at, max(span.ended_at for span in spans), *seconds.values(), exits)
    return dict(zip(TOTAL_COLUMNS, values, strict=True))


def _with_gaps(spans: Sequence[PresenceSpan], selection: Selection) -> Iterator[PresenceSpan]:
    """Without a session, the time range is filled up to the present: a run that has died leaves its zones unknown."""
    zone, unknown = spans[0].zone, Presence.UNKNOWN.value
    reached = spans[0].started_at if selection.session else selection.since or spans[0].started_at
    for span in spans:
        if span.started_at > reached:
            yield PresenceSpan(span.started_at, None, zone, reached, unknown)
        yield span
        reached = max(reached, span.ended_at)
    now = datetime.now(UTC)
    end = min(selection.until or now, now)
    if not selection.session and reached < min(end, now - timedelta(seconds=STALE_S)):
        yield PresenceSpan(end, None, zone, reached, unknown)
