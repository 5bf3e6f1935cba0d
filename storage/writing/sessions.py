"""Sessions: one for each run, replay or demo."""

from __future__ import annotations

import json
import socket
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime
from importlib.metadata import version
from typing import Any
from uuid import uuid4

import psutil
import sqlalchemy as sa

from pulseward.alerts.episode import Ending, ends_with_its_run
from pulseward.errors import PulsewardError
from pulseward.settings import Settings
from storage.database import Database
from storage.records import SessionStart
from storage.schema import alerts, sessions, utc
from storage.writing.joining import finish_joins
from storage.writing.processes import is_same_process, process_mark

RUNNING, FINISHED, FAILED, INTERRUPTED = "running", "finished", "failed", "interrupted"
SILENT_FOR_S = 600.0  # a run on another machine that has written nothing for this long counts as interrupted
NUMBERING_LOCK = 0x53455353  # the key of a PostgreSQL advisory lock
MAX_SESSION = 2**31 - 1


@dataclass(frozen=True)
class Session:
    """A row of `sessions`. `started_at` and `last_at` are capture times; `written_at` is the wall clock."""

    id: int
    uuid: str
    kind: str
    state: str
    started_at: datetime
    last_at: datetime
    lost_readings: int
    method: str
    settings: dict[str, Any]
    version: str
    host: str
    pid: int
    process_started_at: datetime
    written_at: datetime
    last_second: int | None = None  # None in a session of release 0.1
    process: str | None = None

    @property
    def seconds(self) -> int:
        """How long it has measured, whatever the host's clock did meanwhile."""
        if self.last_second is not None:
            return self.last_second
        return round((self.last_at - self.started_at).total_seconds())


_SESSIONS = sa.select(*(sessions.c[each.name] for each in fields(Session)))
_SESSION = _SESSIONS.where(sessions.c.id == sa.bindparam("number"))


def plain_json(value: object) -> Any:
    """`value` with paths, infinities and all else that JSON lacks turned into text."""
    return json.loads(json.dumps(value, default=str), parse_constant=str)


def session_start(
    kind: str, epoch_s: float, settings: Settings, config: Mapping[str, object] | None = None, spool: str | None = None
) -> SessionStart:
    """Of a session whose second 0 is the Unix time `epoch_s`. `config` holds no secret.

    The session counts as alive for as long as the calling process.
    """
    process = psutil.Process()
    return SessionStart(
        uuid=uuid4().hex,
        kind=kind,
        epoch_s=epoch_s,
        method=settings.method,
        settings=plain_json(asdict(replace(settings, options=dict(settings.options)))),
        config=plain_json(config),
        version=version("pulseward"),
        host=socket.gethostname(),
        pid=process.pid,
        process_started_s=process.create_time(),
        process=process_mark(process.pid),
        spool=spool,
    )


def register_session(database: Database, start: SessionStart) -> int:
    """The session's number. If it has none yet it is stored, and sessions whose process has gone are marked."""
    row = asdict(start)
    started_at = utc(row.pop("epoch_s"))
    row |= {
        "state": RUNNING,
        "started_at": started_at,
        "last_at": started_at,
        "last_second": 0,
        "lost_readings": 0,
        "process_started_at": utc(row.pop("process_started_s")),
        "written_at": utc(time.time()),
    }
    with database.write() as connection:
        if database.is_postgresql:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(NUMBERING_LOCK)))
        if known := connection.scalar(sa.select(sessions.c.id).where(sessions.c.uuid == start.uuid)):
            return int(known)
        for other in _load(connection, _SESSIONS.where(sessions.c.state == RUNNING)):
            if other.state == INTERRUPTED:
                _end(connection, other, INTERRUPTED)
        key = connection.execute(sessions.insert(), row).inserted_primary_key
        assert key is not None
        return int(key[0])


def begin_session(
    database: Database, kind: str, epoch_s: float, settings: Settings, config: Mapping[str, object] | None = None
) -> int:
    """Start a session that has no spool, and give its number."""
    return register_session(database, session_start(kind, epoch_s, settings, config))


def end_session(database: Database, session: int, state: str = FINISHED, lost_readings: int = 0) -> None:
    """Close a session whose spool is empty. `lost_readings` is its whole loss."""
    finish_joins(database, session)
    with database.write() as connection:
        found = load_session(connection, session)
        _end(connection, replace(found, lost_readings=max(found.lost_readings, lost_readings)), state)
        connection.execute(sessions.update().where(sessions.c.id == session).values(spool=None))


def list_sessions(database: Database) -> list[Session]:
    """Every session, oldest first. One whose process has gone reads as interrupted, marked so or not."""
    with database.read() as connection:
        return _load(connection, _SESSIONS.order_by(sessions.c.id))


def find_session(database: Database, wanted: int | str) -> Session:
    """A session by its number, or `last` for the newest."""
    with database.read() as connection:
        text = str(wanted).strip().lower()
        if text in ("last", "latest"):
            text = str(connection.scalar(sa.select(sa.func.max(sessions.c.id))) or "")
            if not text:
                raise PulsewardError(f"{database.name} holds no session yet.")
        if not text.isdecimal() or len(text) > len(str(MAX_SESSION)) or int(text) > MAX_SESSION:
            raise PulsewardError(f"A session is a number from `pulseward sessions`, or 'last'; not '{wanted}'.")
        return load_session(connection, int(text))


def current_session(database: Database) -> Session | None:
    """The newest session that is running, or else the newest of all."""
    newest_first = _SESSIONS.order_by(sessions.c.id.desc())
    with database.read() as connection:
        unfinished = _load(connection, newest_first.where(sessions.c.state == RUNNING))
        found = [each for each in unfinished if each.state == RUNNING] or _load(connection, newest_first.limit(1))
    return found[0] if found else None


def recent_runs(database: Database, within_s: float) -> list[Session]:
    """The live runs, and those that ended lately, oldest first."""
    since = utc(time.time() - within_s)
    query = _SESSIONS.where(sessions.c.kind == "run", (sessions.c.state == RUNNING) | (sessions.c.written_at > since))
    with database.read() as connection:
        found = _load(connection, query.order_by(sessions.c.id))
    return [each for each in found if each.state == RUNNING or each.written_at > since]


def load_session(connection: sa.Connection, session: int) -> Session:
    return _checked(stored_session(connection, session))


def stored_session(connection: sa.Connection, session: int) -> Session:
    """As its row has it, even if its run has gone."""
    if row := connection.execute(_SESSION, {"number": session}).first():
        return Session(*row)
    raise PulsewardError(f"There is no session {session}. `pulseward sessions` lists them.")


def _load(connection: sa.Connection, query: sa.Select[Any]) -> list[Session]:
    return [_checked(Session(*row)) for row in connection.execute(query)]


def _checked(session: Session) -> Session:
    return replace(session, state=INTERRUPTED) if session.state == RUNNING and _is_gone(session) else session


def _is_gone(session: Session) -> bool:
    if session.host != socket.gethostname():
        return time.time() - session.written_at.timestamp() > SILENT_FOR_S
    try:
        process = psutil.Process(session.pid)
        reused = not is_same_process(process, session.process, session.process_started_at.timestamp())
        return reused or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False


def _end(connection: sa.Connection, session: Session, state: str) -> None:
    """Only a live run's alerts about zones and cameras stay open, because the next run can carry them on."""
    ended = {"state": state, "lost_readings": session.lost_readings}
    connection.execute(sessions.update().where(sessions.c.id == session.id), ended)
    # An interrupted session is ended again, and later, when its spool has been stored.
    still_open = alerts.c.ended_at.is_(None) | (alerts.c.ending == Ending.RUN_ENDED)
    for alert in connection.execute(sa.select(alerts).where(alerts.c.session == session.id, still_open)).all():
        if session.kind != "run" or ends_with_its_run(alert.kind, alert.subject):
            closed = {"ended_at": max(session.last_at, alert.started_at), "ending": Ending.RUN_ENDED}
            connection.execute(alerts.update().where(alerts.c.id == alert.id), closed)
