"""Logging in and out."""

from __future__ import annotations

import math
import time
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from starlette.requests import ClientDisconnect

from cli.logs import log
from cli.output import counted
from cli.web.attempts import Attempt
from cli.web.guard import cookie_name
from cli.web.rendering import render
from cli.web.site import Site, TheSite
from storage.access.accounts import LOGIN_S, plain_name
from storage.database import DatabaseError

router = APIRouter(include_in_schema=False)


@router.get("/login")
async def show_form(site: TheSite, once: str | None = None) -> Response:
    if once is None:
        return _form(200)
    secret = site.access.log_in_once(once)
    return _enter(site, secret) if secret else _form(401, "This link has been used, or is not this server's.")


@router.post("/login")
async def log_in(site: TheSite, request: Request) -> Response:
    try:
        fields = dict(parse_qsl((await request.body()).decode(errors="replace")))
    except ClientDisconnect:
        return Response(status_code=400)
    name, address = plain_name(fields.get("name", "")), request.state.address
    if site.config.proxy and request.headers.get("origin", "").startswith("http:"):
        return _form(403, "This page was not sent over https. Its proxy must add TLS.")
    attempt = Attempt(time.monotonic(), name, address)
    if wait_s := math.ceil(site.access.attempts.begin(attempt)):
        refusal = _form(429, f"Too many attempts. Try again in {counted(math.ceil(wait_s / 60), 'minute')}.", name)
        refusal.headers["Retry-After"] = str(wait_s)
        return refusal
    try:
        secret = await site.access.log_in(name, fields.get("password", ""))
    except DatabaseError:
        return _form(503, "The database cannot be reached, or may not be written.", name)
    if secret is None:
        log.warning("A login from %s was refused.", address)  # without the name, where passwords get typed
        return _form(401, "The name or the password is wrong.", name)
    site.access.attempts.succeeded(attempt)
    return _enter(site, secret)


@router.post("/logout")
async def log_out(site: TheSite, request: Request) -> Response:
    await site.access.log_out(request.state.credential)
    response = RedirectResponse("/login", 303)
    response.delete_cookie(cookie_name(site.config))
    return response


def _form(status: int, fault: str = "", name: str = "") -> Response:
    return render("login", status, fault=fault, name=name, waiting=False)


def _enter(site: Site, secret: str) -> Response:
    config, response = site.config, RedirectResponse("/", 303)
    is_encrypted = bool(config.cert_file or config.proxy)
    response.set_cookie(cookie_name(config), secret, max(LOGIN_S.values()), secure=is_encrypted, httponly=True)
    return response
