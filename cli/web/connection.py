"""Uvicorn waits for a request without end, so a few hundred idle connections would lock everyone out."""

from __future__ import annotations

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol

REQUEST_S = 10.0  # a request has between one and two of these to arrive


class Connection(H11Protocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._check = self.loop.call_later(REQUEST_S, self._close_if_stalled, (None, False))

    def connection_lost(self, exc: Exception | None) -> None:
        self._check.cancel()
        super().connection_lost(exc)

    def _close_if_stalled(self, before: tuple[object, bool]) -> None:
        request = self.cycle
        now = (request, bool(request and request.response_complete))
        is_being_answered = request and not (request.more_body or request.response_complete)
        if now == before and not is_being_answered:
            self.transport.close()
        else:
            self._check = self.loop.call_later(REQUEST_S, self._close_if_stalled, now)
