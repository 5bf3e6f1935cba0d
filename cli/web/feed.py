"""Reads the board once for all who watch, and hands it to each event stream."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Callable
from concurrent.futures import ThreadPoolExecutor

from cli.logs import log
from cli.web.board import BoardReader
from cli.web.models import Board
from storage.database import Database, DatabaseError

POLL_S = 0.2
REPEAT_S = 1.0  # the board is sent at least this often, so that silence means a lost server
HUNG_S = 4.0  # a database that takes longer counts as lost


class Feed:
    """Belongs to the event loop. A slow client skips boards: nothing queues for it."""

    def __init__(self, database: Callable[[], Database]) -> None:
        self.board = Board().without_numbers("The server is starting.")
        self.streams = 0
        self._database = database
        self._event = b""
        self._sent_s = -math.inf
        self._news = asyncio.Event()
        self._is_closed = False

    async def follow(self) -> None:
        reader, thread = BoardReader(), ThreadPoolExecutor(1, "board")  # requests cannot use this thread up

        def read() -> Board | None:
            is_due = time.monotonic() - self._sent_s >= REPEAT_S
            return reader.read(self._database(), even_unchanged=is_due)

        try:
            while True:
                reading = asyncio.wrap_future(thread.submit(read))
                patience_s = HUNG_S
                while not (await asyncio.wait([reading], timeout=patience_s))[0]:
                    self._publish(self.board.without_numbers("The database does not answer."))
                    patience_s = REPEAT_S
                if board := self._outcome(reading):
                    self._publish(board)
                await asyncio.sleep(REPEAT_S if reading.exception() else POLL_S)
        finally:
            self._is_closed = True
            self._news.set()
            thread.shutdown(wait=False)

    async def events(self) -> AsyncGenerator[bytes, None]:
        """Server-sent events, from the current board on."""
        self.streams += 1
        try:
            while not self._is_closed:
                news = self._news
                if time.monotonic() - self._sent_s < HUNG_S:  # not what it held before the machine slept
                    yield self._event
                await news.wait()
        finally:
            self.streams -= 1

    def _outcome(self, reading: asyncio.Future[Board | None]) -> Board | None:
        error = reading.exception()
        if error is None:
            return reading.result()
        is_outage = isinstance(error, DatabaseError)
        reason = f"The database cannot be reached. {error}" if is_outage else f"The board cannot be read: {error!r}"
        blank = self.board.without_numbers(reason)
        if blank.not_live != self.board.not_live:
            log.warning("%s", error if is_outage else reason)
        return blank

    def _publish(self, board: Board) -> None:
        self._sent_s = time.monotonic()
        self.board = board.model_copy(update={"sent_s": round(self._sent_s, 2)})
        self._event = f"event: board\ndata: {self.board.model_dump_json()}\n\n".encode()
        news, self._news = self._news, asyncio.Event()
        news.set()
