"""Stores whether each zone was occupied, as spans of one state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from storage.records import WriteBatch
from storage.schema import presence
from storage.writing.health import SPAN_S, stored_seconds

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


def store_presence(
    connection: sa.Connection, session: int, started_at: datetime, last_at: datetime, batches: Sequence[WriteBatch]
) -> None:
    """Extend the spans that end at `last_at`. They are short, so that erasing by time takes little else with it."""
    newest = {"last_at": last_at, "session": session}
    later = [
        PresenceSpan(end, session, zone.subject, start, str(zone.presence))
        for batch, start, end in stored_seconds(started_at, last_at, batches)
        for zone in batch.zones
    ]
    if later:
        growing = [PresenceSpan(*row) for row in connection.execute(_SELECT, newest)]
        connection.execute(_DELETE, newest)
        connection.execute(_INSERT, [vars(span) for span in merged([*growing, *later], SPAN_S)])


def merged(spans: Iterable[PresenceSpan], longest_s: float = float("inf")) -> list[PresenceSpan]:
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
