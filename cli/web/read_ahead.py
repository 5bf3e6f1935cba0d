"""Keeps the week of each zone on the board in the cache, at a pace that leaves the machine to measuring."""

from __future__ import annotations

import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

from cli.web.history import Period
from cli.web.site import Site
from storage.database import DatabaseError
from storage.reading.selection import Selection

READ_AHEAD_SHARE = 0.08  # of the time
READ_AHEAD_EVERY_S = 1800
LOOK_EVERY_S = 2


def read_ahead(site: Site, stop: threading.Event) -> None:
    read_s: dict[str, float] = {}
    while not stop.wait(LOOK_EVERY_S):
        for zone in [tile.subject for tile in site.feed.board.tiles if tile.is_zone]:
            if zone not in read_s or time.monotonic() - read_s[zone] > READ_AHEAD_EVERY_S:
                with suppress(DatabaseError):
                    _read_week(site, zone, stop)
                    read_s[zone] = time.monotonic()


def _read_week(site: Site, zone: str, stop: threading.Event) -> None:
    first, last = Period.WEEK.ending(datetime.now(UTC))
    began_s = time.monotonic()
    for _ in site.buckets.hours(site.database(), Selection(subjects=(zone,), since=first, until=last)):
        if stop.wait((time.monotonic() - began_s) * (1 / READ_AHEAD_SHARE - 1)):
            return
        began_s = time.monotonic()
