"""What all requests share."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from cli.web.access import Access
from cli.web.feed import Feed
from cluster.config.web import WebConfig
from pulseward.errors import PulsewardError
from storage.database import Database, DatabaseError, open_database
from storage.reading.bucket_cache import BucketCache

MAX_QUERIES = 4  # at once, so that connections are left for the board and for logins
QUERY_WAIT_S = 10


class Site:
    def __init__(self, config: WebConfig, address: str, one_time_secret: str | None = None) -> None:
        self.config = config
        self.access = Access(self.database, one_time_secret)
        self.feed = Feed(self.database)
        self.buckets = BucketCache()
        self.queries = asyncio.Semaphore(MAX_QUERIES)
        self._address = address
        self._database: Database | None = None

    def open(self) -> Database:
        self._database = self._database or open_database(self._address)
        return self._database

    def close(self) -> None:
        if self._database:
            self._database.close()

    def database(self) -> Database:
        """Opened when it is first there. Until then, whatever is wrong with it counts as an outage."""
        try:
            return self.open()
        except PulsewardError as error:
            raise DatabaseError(str(error)) from None


async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


TheSite = Annotated[Site, Depends(_site)]


async def _turn(site: TheSite) -> AsyncIterator[None]:
    try:
        await asyncio.wait_for(site.queries.acquire(), QUERY_WAIT_S)
    except TimeoutError:
        raise HTTPException(429, "Too many queries at once.", {"Retry-After": str(QUERY_WAIT_S)}) from None
    try:
        yield
    finally:
        site.queries.release()


IN_TURN = [Depends(_turn, scope="function")]  # for routes that may read many rows
