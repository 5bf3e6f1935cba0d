"""Whether each zone was occupied, as spans of one state. Time that no span covers is `unknown`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from pulseward.records import Presence
from storage.database import Database
from storage.health import SPAN_S, stored_seconds
from storage.records import STALE_S, WriteBatch
from storage.schema import presence
from storage.selection import Selection

CHANGE_COLUMNS = ("subject", "session", "start", "end", "seconds", "presence")
TOTAL_COLUMNS = ("subject", "start", "end", *(f"{state}_seconds" for state in Presence), "exits")

_NEWEST = (presence.c.ended_at == sa.bindparam("last_at"), presence.c.session == sa.bindparam("session"))
_SELECT, _DELETE, _INSERT = sa.select(presence).where(*_NEWEST), presence.delete().where(*_NEWEST), presence.insert()


@dataclass(frozen=True)
class PresenceSpan:
    ended_at: datetime
    session: int | None  # None: nothing is stored about this time
    zone: str
    started_at: datetime
    state: str

    @property
    def seconds(self) -> float:
        return (self.ended_at - self.started_at).total_seconds()

    def runs_into(self, later: PresenceSpan) -> bool:
        return self.state == later.state and self.ended_at == later.started_at

    def row(self) -> dict[str, Any]:
        values = (self.zone, self.session, self.started_at, self.ended_at, round(self.seconds), self.state)
        return dict(zip(CHANGE_COLUMNS, values, strict=True))


def store_presence(
    connection: sa.Connection, session: int, started_at: datetime, last_at: datetime, batches: Sequence[WriteBatch]
) -> None:
    """Extend the spans that end at `last_at`. They are short, so that erasing by time takes little else with it."""
    newest = {"last_at": last_at, "session": session}
    later = [
        PresenceSpan(end, session, zone, start, str(state))
        for batch, start, end in stored_seconds(started_at, last_at, batches)
        for zone, state in batch.presence.items()
    ]
    if later:
        growing = [PresenceSpan(*row) for row in connection.execute(_SELECT, newest)]
        connection.execute(_DELETE, newest)
        connection.execute(_INSERT, [vars(span) for span in _merged([*growing, *later], SPAN_S)])


def last_presence(connection: sa.Connection, session: int, last_at: datetime) -> dict[str, Presence]:
    """Of each zone in the session's last stored second."""
    rows = connection.execute(_SELECT, {"last_at": last_at, "session": session})
    return {row.zone: Presence(row.state) for row in rows}


def presence_history(database: Database, selection: Selection) -> list[PresenceSpan]:
    """A span from each change to the next, in order of time, cut to the time range. `cameras` is not looked at."""
    query = sa.select(presence).where(*selection.of_presence()).order_by(presence.c.ended_at)
    with database.read() as connection:
        rows = connection.execute(query.execution_options(yield_per=1_000))
        stored = _merged(PresenceSpan(*row) for row in rows)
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


def _merged(spans: Iterable[PresenceSpan], longest_s: float = float("inf")) -> list[PresenceSpan]:
    growing: dict[tuple[int | None, str], PresenceSpan] = {}
    complete = []
    for span in spans:
        key = span.session, span.zone
        last = growing.get(key)
        if last and last.runs_into(span) and last.seconds < longest_s:
            growing[key] = PresenceSpan(span.ended_at, *key, last.started_at, span.state)  # faster than `replace`
        else:
            complete += [last] if last else []
            growing[key] = span
    return [*complete, *growing.values()]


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
