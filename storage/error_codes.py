"""PostgreSQL's errors by their SQLSTATE codes, since a server words its messages in its own language."""

from __future__ import annotations

import os
import re
import select
import time

import sqlalchemy as sa

from storage.address import scrub

NOT_ALLOWED_CODES = ("42501", "25006")  # a missing privilege; a read-only transaction
LASTING_CODES = ("28", "3D", "3F", "42")  # classes: a refused login; no such database, schema, table or privilege

_AFTER_SEVERITY = ":  "  # libpq gives the server's own words as "FATAL:  words"
_TRACED_CODE = re.compile(rb'\tErrorResponse\t.*? C "(\w{5})"')


def cause_and_code(error: BaseException | None, url: sa.URL, timeout_s: float) -> tuple[str, str]:
    """The line of a driver's error that names the cause, and its code. The code is empty unless a server gave one."""
    lines = scrub(str(error), url).strip().split("\n")
    is_login = getattr(error, "pgconn", None) is not None and url.drivername == "postgresql+psycopg"
    if is_login and (refusals := [line for line in lines if _AFTER_SEVERITY in line]):  # a line for each address tried
        return refusals[0], _code_of_refused_login(url, timeout_s)
    return lines[0], getattr(error, "sqlstate", None) or ""


def _code_of_refused_login(url: sa.URL, timeout_s: float) -> str:
    """libpq does not hand out the code of a failed login. From version 18 it traces it, so the login is repeated."""
    from psycopg import pq
    from psycopg.conninfo import make_conninfo

    _, parameters = url.get_dialect()().create_connect_args(url)
    parameters.pop("context", None)  # SQLAlchemy's adapters
    login = pq.PGconn.connect_start(make_conninfo(**parameters).encode())
    deadline_s, step = time.monotonic() + timeout_s, int(pq.PollingStatus.WRITING)
    with os.fdopen(os.memfd_create("login"), "rb") as trace:  # in memory, as it may hold the password
        try:
            login.trace(trace.fileno())
            while login.status != pq.ConnStatus.BAD and step != pq.PollingStatus.OK:
                waiting = select.poll()
                waiting.register(login.socket, select.POLLIN if step == pq.PollingStatus.READING else select.POLLOUT)
                if not waiting.poll(1000 * max(deadline_s - time.monotonic(), 0)):
                    break
                step = login.connect_poll()
            login.untrace()
        finally:
            login.finish()
        trace.seek(0)
        codes: list[bytes] = _TRACED_CODE.findall(trace.read())
    return codes[-1].decode() if codes and step == pq.PollingStatus.FAILED else ""
