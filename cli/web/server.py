"""Puts the routes and their guards together, and serves them."""

from __future__ import annotations

import asyncio
import re
import signal
import socket
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.middleware.body_limit import RequestBodyLimitMiddleware

from cli.logs import log
from cli.web import api, login, pages
from cli.web.connection import Connection
from cli.web.guard import API, Guard
from cli.web.read_ahead import read_ahead
from cli.web.site import Site
from cluster.config.web import WebConfig
from pulseward.errors import PulsewardError
from storage.access.accounts import list_users
from storage.database import DatabaseError

MAX_BODY_BYTES = 8192
MAX_CONNECTIONS = 800
CLOSE_S = 2


def build_app(site: Site) -> FastAPI:
    app = FastAPI(
        title="Pulseward",
        summary="Contactless vital signs. Not a medical device.",
        version=version("pulseward"),
        openapi_url=f"{API}/openapi.json",
        docs_url=None,  # both of these pages load their scripts from a CDN
        redoc_url=None,
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
        exception_handlers=dict.fromkeys((PulsewardError, RequestValidationError), _explain),
    )
    app.state.site = site
    for routes in (api, login, pages):
        app.include_router(routes.router)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(RequestBodyLimitMiddleware, max_body_size=MAX_BODY_BYTES)
    app.add_middleware(Guard, site=site)
    return app


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        return JSONResponse({"detail": " ".join(f"{each['loc'][1]}: {each['msg']}." for each in error.errors())}, 400)
    if isinstance(error, DatabaseError):
        return JSONResponse({"detail": "The database cannot be reached."}, 503)
    return JSONResponse({"detail": re.sub(r"(?<![\w'])--(?=[a-z])", "", str(error))}, 400)  # flags are parameters here


class Server(uvicorn.Server):
    def __init__(self, site: Site) -> None:
        self._site = site
        super().__init__(
            uvicorn.Config(
                build_app(site),
                ssl_certfile=site.config.cert_file,
                ssl_keyfile=site.config.key_file,
                proxy_headers=False,  # the guard reads them, once it has seen who sent them
                limit_concurrency=MAX_CONNECTIONS,
                timeout_graceful_shutdown=CLOSE_S,
                http=Connection,
                ws="none",
                lifespan="off",
                server_header=False,
                access_log=False,  # addresses name subjects
                log_config=None,
                log_level="error",
            )
        )

    async def main_loop(self) -> None:
        stop = threading.Event()
        following = asyncio.create_task(self._site.feed.follow())
        threading.Thread(target=read_ahead, args=(self._site, stop), name="history", daemon=True).start()
        try:
            await super().main_loop()
        finally:
            stop.set()
            following.cancel()


def serve(
    config: WebConfig,
    listener: socket.socket,
    database: str,
    one_time_secret: str | None = None,
    beside_run: bool = False,
) -> None:
    """Until a signal comes. It waits for a database that is down, or that its run has yet to create."""
    site = Site(config, database, one_time_secret)
    try:
        if not (list_users(site.open()) or one_time_secret):
            log.warning("Nobody can log in to the web view yet. Run: pulseward user add NAME --role staff --db ...")
    except PulsewardError as error:
        if not (beside_run or (isinstance(error, DatabaseError) and error.may_pass)):
            raise
        if not beside_run:
            log.warning("%s The web view begins without it.", error)
    if not beside_run:
        log.info("The web view is at %s", config.url())
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises the signal again when it has closed
    with closing(site), suppress(KeyboardInterrupt):
        Server(site).run([listener])
