"""PostgreSQL's errors by their SQLSTATE codes, since a server words its messages in its own language."""

from __future__ import annotations

import os
import re
import select
import sys
import time
from typing import TYPE_CHECKING

import sqlalchemy as sa

from storage.address import scrub

if TYPE_CHECKING:
    from psycopg.pq.abc import PGconn

NOT_ALLOWED_CODES = ("42501", "25006")  # a missing privilege; a read-only transaction
LASTING_CODES = ("28", "3D", "3F", "42")  # classes: a refused login; no such database, schema, table or privilege

_AFTER_SEVERITY = ":  "  # libpq gives the server's own words as "FATAL:  words"
_TRACED_CODE = re.compile(rb'\tErrorResponse\t.*? C "(\w{5})"')


def cause_and_code(error: BaseException | None, url: sa.URL, timeout_s: float) -> tuple[str, str]:
    """The line of a driver's error that names the cause, and its code. The code is empty unless a server gave one."""
    lines = scrub(str(error), url).strip().split("\n")
    code = getattr(error, "sqlstate", None) or ""
    refusals = [line for line in lines if _AFTER_SEVERITY in line]  # a login's error has a line for each address tried
    if refusals and not code and url.drivername == "postgresql+psycopg":
        can_trace = sys.platform == "linux"
        return refusals[0], _code_of_refused_login(url, timeout_s) if can_trace else ""
    return lines[0], code


def _code_of_refused_login(url: sa.URL, timeout_s: float) -> str:
    """libpq does not hand out the code of a failed login. From version 18 it traces it, so the login is repeated."""
    from psycopg import pq
    from psycopg.conninfo import make_conninfo

    _, parameters = url.get_dialect()().create_connect_args(url)
    parameters.pop("context", None)  # SQLAlchemy's adapters
    login = pq.PGconn.connect_start(make_conninfo(**parameters).encode())
    reading, writing = os.pipe()  # and not a file, since the trace may hold the password
    os.set_blocking(writing, False)
    with os.fdopen(reading, "rb") as trace:
        try:
            login.trace(writing)
            is_refused = _fails(login, time.monotonic() + timeout_s)
            login.untrace()
        finally:
            login.finish()
            os.close(writing)
        codes: list[bytes] = _TRACED_CODE.findall(trace.read())
    return codes[-1].decode() if codes and is_refused else ""


def _fails(login: PGconn, deadline_s: float) -> bool:
    """Carry a login on to its end. One that succeeds this time, or is not answered, has not failed."""
    from psycopg.pq import ConnStatus, PollingStatus

    step: int = PollingStatus.WRITING
    while login.status not in (ConnStatus.OK, ConnStatus.BAD):
        waiting = select.poll()
        waiting.register(login.socket, select.POLLIN if step == PollingStatus.READING else select.POLLOUT)
        if not waiting.poll(1000 * max(deadline_s - time.monotonic(), 0)):
            return False
        step = login.connect_poll()
    return login.status == ConnStatus.BAD
