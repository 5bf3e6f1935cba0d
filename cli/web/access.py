"""Tells who a request is from."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool

from cli.web.attempts import Attempts
from storage.access import accounts
from storage.access.roles import Identity, Role
from storage.database import Database, DatabaseError

GUEST = Identity("demo", Role.STAFF)
RECHECK_S = 3.0


class Credential(NamedTuple):
    secret: str
    is_token: bool  # or else a login's cookie


class Access:
    """The demo's one-time link and its login live only here, so they open no other server of the same database."""

    def __init__(self, database: Callable[[], Database], one_time_secret: str | None) -> None:
        self.attempts = Attempts()
        self._database = database
        self._one_time_secret = one_time_secret
        self._guest_secret: str | None = None
        self._hashing = asyncio.Lock()  # a hash takes 64 MB

    async def identify(self, credential: Credential) -> Identity | None:
        if _matches(credential.secret, self._guest_secret):
            return GUEST
        find = accounts.holder_of_token if credential.is_token else accounts.user_of_login
        return await run_in_threadpool(lambda: find(self._database(), credential.secret))

    async def revocation(self, credential: Credential) -> None:
        """Returns once it is no longer valid. During an outage it stays valid, so that its page can be told why."""
        while True:
            await asyncio.sleep(RECHECK_S)
            with suppress(DatabaseError):
                if not await self.identify(credential):
                    return

    async def log_in(self, name: str, password: str) -> str | None:
        async with self._hashing:
            return await run_in_threadpool(lambda: accounts.log_in(self._database(), name, password))

    def log_in_once(self, secret: str) -> str | None:
        if not _matches(secret, self._one_time_secret):
            return None
        self._one_time_secret, self._guest_secret = None, accounts.new_secret()
        return self._guest_secret

    async def log_out(self, credential: Credential) -> None:
        if _matches(credential.secret, self._guest_secret):
            self._guest_secret = None
        await run_in_threadpool(lambda: accounts.log_out(self._database(), credential.secret))


def _matches(given: str, secret: str | None) -> bool:
    return secret is not None and secrets.compare_digest(given.encode(), secret.encode())
