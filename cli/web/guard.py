"""What every request passes first. All is closed but `OPEN_PATHS`, so a new route cannot be left open by mistake."""

from __future__ import annotations

import re
import socket
from ipaddress import ip_address, ip_network

from fastapi import Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cli.web.access import Credential
from cli.web.rendering import LOGIN_STYLE_HASH, render
from cli.web.site import Site
from cluster.config.web import WebConfig, is_loopback
from storage.database import DatabaseError

API = "/api/v1"
OPEN_PATHS = ("/login", "/health")
MAX_HEAD_BYTES = 16_384  # the address and the headers
HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' '{LOGIN_STYLE_HASH}'; connect-src 'self'; "
        "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?")


def cookie_name(config: WebConfig) -> str:
    """Browsers share a host's cookies between its ports."""
    return f"pulseward-{config.port}"


class Guard:
    """Leaves `address` in the request's state and, behind the login, `credential` and `identity`."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, self._site = app, site
        config = site.config
        self._proxies = [ip_network(each) for each in config.proxy]
        names = ("localhost", "127.0.0.1", "::1", socket.gethostname(), config.host, *config.names)
        self._names = {name.lower().removesuffix(".") for name in names} - {"0.0.0.0", "::"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        request = Request(scope)
        refusal = self._screen(request)
        if refusal is None and scope["path"] not in OPEN_PATHS:
            refusal = await self._admit(request)
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _screen(self, request: Request) -> Response | None:
        scope = request.scope
        head = (scope["raw_path"], scope["query_string"], *(name + value for name, value in scope["headers"]))
        if sum(map(len, head)) > MAX_HEAD_BYTES:
            return _refuse(431, f"The address and headers are past the limit of {MAX_HEAD_BYTES} bytes.")
        peer = scope["client"][0]
        if self._proxies and not (self._is_proxy(peer) or is_loopback(peer)):
            return _refuse(403, "This server answers only through its proxy.")
        host = _HOST.fullmatch(request.headers.get("host", "").lower())
        if not host or (host[1] or host[2]) not in {*self._names, scope["server"][0]}:
            return _refuse(400, "This server does not go by that name. Add it to web.names, or with --name.")
        if _changes(request) and _is_same_origin(request) is False:
            return _refuse(403, "The request came from another site.")
        hops = [hop.strip() for line in request.headers.getlist("x-forwarded-for") for hop in line.split(",")]
        request.state.address = next((hop for hop in reversed([*hops, peer]) if not self._is_proxy(hop)), peer)
        return None

    async def _admit(self, request: Request) -> Response | None:
        is_api = request.scope["path"].startswith("/api/")
        credential = self._credential(request)
        try:
            identity = await self._site.access.identify(credential) if credential else None
        except DatabaseError:
            fault = "The database cannot be reached."
            return _refuse(503, fault) if is_api else render("login", 503, fault=fault, waiting=True)
        if not (credential and identity):
            if is_api:
                detail = "Log in, or send a token as 'Authorization: Bearer TOKEN'."
                return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
            return RedirectResponse("/login", 303)
        if _changes(request) and not (credential.is_token or _is_same_origin(request)):
            return _refuse(403, "A login's cookie changes nothing without this site's Origin. Use a token.")
        request.state.credential, request.state.identity = credential, identity
        return None

    def _credential(self, request: Request) -> Credential | None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return Credential(token.strip(), is_token=True)
        cookie = request.cookies.get(cookie_name(self._site.config))
        return Credential(cookie, is_token=False) if cookie else None

    def _is_proxy(self, address: str) -> bool:
        try:
            return any(ip_address(address) in network for network in self._proxies)
        except ValueError:
            return False


def _changes(request: Request) -> bool:
    return request.method not in ("GET", "HEAD")


def _is_same_origin(request: Request) -> bool | None:
    """By the headers that browsers set and pages cannot. None: there are none, so this is no browser."""
    if site := request.headers.get("sec-fetch-site"):
        return site == "same-origin"
    if origin := request.headers.get("origin"):
        return origin.lower().partition("://")[2] == request.headers["host"].lower()
    return None


def _refuse(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)
