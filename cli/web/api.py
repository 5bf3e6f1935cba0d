"""The routes under /api/v1."""

import asyncio
import io
from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing
from dataclasses import asdict, replace
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from fastapi.security import HTTPBearer
from pydantic import ConfigDict, Field

from cli.options import chosen_vital
from cli.output import Format, write_rows
from cli.selection import chosen_selection
from cli.times import parse_interval_s
from cli.web import models
from cli.web.guard import API
from cli.web.paging import CURSOR, Row, Rows, page, stored_readings
from cli.web.site import IN_TURN, TheSite
from pulseward.records import Status
from storage.access.acknowledgements import acknowledge
from storage.access.roles import Role
from storage.database import Database
from storage.reading import queries
from storage.reading.alerts import StoredAlert, find_alert, list_alerts
from storage.reading.selection import Selection

MAX_ROWS = 10_000  # in a page
MAX_NAMES = 200  # in a filter
MAX_STREAMS = 200
CSV_ROWS = 2_000  # are read at a time, so that a slow download holds no connection to the database

router = APIRouter(
    prefix=API,
    dependencies=[Depends(HTTPBearer(auto_error=False, description="From `pulseward token add`."))],  # see `Guard`
    responses={"default": {"model": models.Fault, "description": "400, 401, 403, 404, 429 or 503, with the cause."}},
    generate_unique_id_function=lambda route: route.name,
)


class Filters(models.Model):
    model_config = ConfigDict(extra="forbid")  # a mistyped filter must not select everything

    session: str | None = None
    """A session's number, or `last`."""
    camera: list[str] = Field([], max_length=MAX_NAMES)
    subject: list[str] = Field([], max_length=MAX_NAMES)
    since: str | None = None
    """From this time on: 10m (ago), 14:30, or ISO 8601. Without an offset it is the server's local time."""
    until: str | None = None
    """Before this time."""

    def selection(self, database: Database) -> Selection:
        return chosen_selection(database, self.session, self.camera, self.subject, self.since, self.until)


class ReadingFilters(Filters):
    min_confidence: float | None = Field(None, ge=0, le=1)
    status: list[Status] = Field([], max_length=MAX_NAMES)
    vital: list[str] = Field([], max_length=MAX_NAMES)
    """Only readings with one of these signs, such as breathing_rate."""

    def selection(self, database: Database) -> Selection:
        selection = replace(super().selection(database), min_confidence=self.min_confidence)
        return replace(selection, statuses=tuple(self.status), vitals=tuple(map(chosen_vital, self.vital)))


class Paging(models.Model):
    limit: int = Field(1000, ge=1, le=MAX_ROWS)
    """The most rows in a page."""
    cursor: str | None = Field(None, pattern=CURSOR)
    """As in the `next` of the page before."""

    def answer(self, request: Request, name: str, rows: Rows, time_column: str, selection: Selection) -> Row:
        found, cursor = page(rows, time_column, selection, self.cursor, self.limit)
        following = request.url.include_query_params(cursor=cursor)
        return {name: found, "next": cursor and f"{following.path}?{following.query}"}


class ReadingQuery(Paging, ReadingFilters):
    pass


class SummaryQuery(ReadingQuery):
    every: str | None = None
    """One row for each subject in each 10s, 1m, 1h... Without it, one for each subject, all in one page."""


class AlertQuery(Paging, Filters):
    open: bool = False
    """Only episodes that have not ended."""


@router.get("/readings", response_model=models.Readings, dependencies=IN_TURN)
def readings(site: TheSite, request: Request, query: Annotated[ReadingQuery, Query()]) -> Any:
    """Stored readings, oldest first."""
    database = site.database()
    rows = partial(stored_readings, database)
    return query.answer(request, "readings", rows, "timestamp", query.selection(database))


@router.get(
    "/readings.csv",
    dependencies=IN_TURN,
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {}}}},
)
def readings_csv(site: TheSite, query: Annotated[ReadingFilters, Query()]) -> StreamingResponse:
    """All matching readings, as `pulseward query --format csv` writes them."""
    database = site.database()
    next_page = partial(page, partial(stored_readings, database), "timestamp", query.selection(database))

    def chunks(rows: list[Row], cursor: str | None) -> Iterator[str]:
        yield _csv(rows)
        while cursor:
            rows, cursor = next_page(cursor, CSV_ROWS)
            yield _csv(rows).partition("\n")[2]

    headers = {"Content-Disposition": 'attachment; filename="readings.csv"'}
    return StreamingResponse(chunks(*next_page(None, CSV_ROWS)), headers=headers, media_type="text/csv")


@router.get("/summaries", response_model=models.Summaries, dependencies=IN_TURN)
def summaries(site: TheSite, request: Request, query: Annotated[SummaryQuery, Query()]) -> Any:
    """Averages, as `pulseward query --every` and `--summary` give them."""
    database = site.database()
    selection = query.selection(database)
    if query.every is None:
        return {"summaries": [each.row() for each in queries.summaries(database, selection)], "next": None}
    every_s = parse_interval_s(query.every, "every")

    def rows(part: Selection) -> Iterator[Row]:
        return (each.row() for each in queries.buckets(database, part, every_s))

    return query.answer(request, "summaries", rows, "start", selection)


@router.get("/alerts", response_model=models.Alerts, dependencies=IN_TURN)
def alerts(site: TheSite, request: Request, query: Annotated[AlertQuery, Query()]) -> Any:
    """The alert episodes that overlap the time range, oldest first."""
    database = site.database()
    found = list_alerts(database, query.selection(database), query.open)

    def rows(part: Selection) -> Iterator[Row]:
        return (asdict(each) for each in found if not part.since or each.started_at >= part.since)

    return query.answer(request, "alerts", rows, "started_at", Selection())


@router.post("/alerts/{alert_id}/acknowledge")
def acknowledge_alert(site: TheSite, request: Request, alert_id: str) -> StoredAlert:
    """Record who has taken an alert on, and silence it on every screen. It stays open. The first to do so counts."""
    identity, database = request.state.identity, site.database()
    if identity.role is not Role.STAFF:
        raise HTTPException(403, "Only staff may acknowledge an alert.")
    alert = find_alert(database, alert_id) if acknowledge(database, alert_id, identity.name) else None
    if alert is None:
        raise HTTPException(404, "There is no such alert.")
    return alert


@router.get("/board")
async def board(site: TheSite) -> models.Board:
    """Each subject's newest reading, the open alerts, the cameras, and the monitor's own health."""
    return site.feed.board


@router.get("/events", response_class=StreamingResponse, responses={200: {"content": {"text/event-stream": {}}}})
async def events(site: TheSite, request: Request) -> StreamingResponse:
    """Server-sent events named `board`, each with the JSON of `/board`: at each change, and about once a second.

    Take a longer silence for a lost server. The stream ends when its token or login does.
    """
    if site.feed.streams >= MAX_STREAMS:
        raise HTTPException(429, f"The limit of {MAX_STREAMS} open streams is reached.", {"Retry-After": "10"})

    async def while_allowed() -> AsyncIterator[bytes]:
        revoked = asyncio.create_task(site.access.revocation(request.state.credential))
        try:
            async with aclosing(site.feed.events()) as boards:
                async for event in boards:
                    if revoked.done():
                        return
                    yield event
        finally:
            revoked.cancel()

    return StreamingResponse(while_allowed(), headers={"X-Accel-Buffering": "no"}, media_type="text/event-stream")


def _csv(rows: list[Row]) -> str:
    text = io.StringIO()
    write_rows(rows, queries.READING_COLUMNS, Format.CSV, text)
    return text.getvalue()
