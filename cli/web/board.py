"""Makes the board from the sessions that are being written."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

from cli.charts.series import spell_out
from cli.live.labels import describe_trouble, natural_order, subject_rows
from cli.output import printable
from cli.web import reasons
from cli.web.models import Board, Sign, Tile
from cli.web.trend import TREND_S, TrendLines
from pulseward.records import Presence, Reading, ZoneState
from pulseward.subjects.plan import ANONYMOUS
from pulseward.vitals import VITALS, Vital
from storage.database import Database
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from storage.reading.watching import SnapshotReader
from storage.writing.sessions import FINISHED, RUNNING, Session, current_session, recent_runs
from storage.writing.sketch import sketch

SILENT_S = 6.0  # a run that has stored nothing for this long is not live; the page itself gives up after 8 s
BEHIND_S = 15.0  # nor is one that stores readings this old, as after an outage
MISSED_S = 3600  # how long a run that has ended stays on a board that has others


class SessionPart:
    """One session's share of the board."""

    def __init__(self, database: Database, number: int) -> None:
        self.session: Session | None = None  # as it was when last read
        self.board = Board()
        self.open_alerts: set[str] = set()
        self._reader = SnapshotReader(database, number, TREND_S)
        self._trends = TrendLines()

    def read(self, session: Session) -> None:
        snapshot = self._reader.read(session)
        self._trends.add(snapshot.second, snapshot.earlier + snapshot.readings)
        presence = {zone.subject: zone.presence for zone in snapshot.zones}
        self.board = Board(
            trouble=[printable(line) for line in describe_trouble(snapshot)],
            kind=session.kind,
            tiles=[self._tile(session, row, presence.get(row.subject)) for row in subject_rows(snapshot)],
            cameras=[replace(each, detail=printable(each.detail)) for each in snapshot.cameras],
            age_s=round(self._reader.silent_s, 2),
        )
        self.session, self.open_alerts = session, {each.id for each in snapshot.alerts}
        if reason := self._why_not_live(session):
            self.board = self.board.without_numbers(reason)

    def gives_way_to(self, later: SessionPart) -> bool:
        """If it is not live, to a run that has one of its cameras, or that was begun after a deliberate stop."""
        if not (self.board.not_live and self.session and later.session):
            return False
        own, others = ({each.camera for each in part.board.cameras} for part in (self, later))
        was_stopped_first = self.session.state == FINISHED and self.session.last_at <= later.session.started_at
        return was_stopped_first or not own or not own.isdisjoint(others)

    def _why_not_live(self, session: Session) -> str | None:
        if session.state != RUNNING:
            how = "was stopped" if session.state == FINISHED else "broke off"
            return f"Measuring {how} at {_clock(session.last_at)}."
        if self._reader.silent_s >= SILENT_S:
            return f"The monitor has stored nothing since {_clock(session.written_at)}."
        behind_s = (session.written_at - session.last_at).total_seconds()
        if session.kind == "run" and behind_s >= BEHIND_S:
            return f"The monitor is catching up: its newest stored reading is {spell_out(behind_s)} old."
        return None

    def _tile(self, session: Session, row: Reading | ZoneState, presence: Presence | None) -> Tile:
        is_zone = not ANONYMOUS.fullmatch(row.subject)
        tile = Tile(subject=row.subject, session=session.id, is_zone=is_zone, presence=presence)
        if isinstance(row, ZoneState):
            tile.reason = reasons.OF_PRESENCE[row.presence]
            return tile
        tile.camera, tile.timestamp = row.camera, session.last_at
        tile.vitals = {vital.name: _sign(vital, row) for vital in VITALS}
        tile.wave = sketch(row.waveform) if row.waveform and row.bpm is not None else []
        tile.trend = self._trends.line(row.subject)
        return tile


class BoardReader:
    """Shows every live run, so that neither a second ward nor a replay in the same database displaces one.

    One that ends stays for a while, or its beds would vanish without a word. With no live run, it shows a demo or a
    replay, as `watch` does.
    """

    def __init__(self) -> None:
        self._parts: dict[int, SessionPart] = {}

    def read(self, database: Database, even_unchanged: bool = True) -> Board | None:
        sessions = _sessions(database)
        if not even_unchanged and sessions == [part.session for part in self._parts.values()]:
            return None
        self._parts = {each.id: self._parts.get(each.id) or SessionPart(database, each.id) for each in sessions}
        for session in sessions:
            if session.state == RUNNING or session != self._parts[session.id].session:
                self._parts[session.id].read(session)
        if not sessions:
            return Board().without_numbers("Measuring has not been started yet.")
        everyone = list(self._parts.values())
        parts = [part for at, part in enumerate(everyone) if not any(map(part.gives_way_to, everyone[at + 1 :]))]

        shown = {alert for part in parts for alert in part.open_alerts}
        alerts = [each for each in list_alerts(database, Selection(), only_open=True) if each.id in shown]
        boards = [part.board for part in parts]
        tiles = [tile for each in boards for tile in each.tiles]
        return Board(
            not_live=[_whose(each) + line if len(boards) > 1 else line for each in boards for line in each.not_live],
            trouble=[line for each in boards for line in each.trouble],
            kind=boards[-1].kind,
            alerts=sorted(alerts, key=lambda each: each.acknowledged_at is not None),
            tiles=sorted(tiles, key=lambda tile: (not tile.is_zone, natural_order(tile.subject), tile.session)),
            cameras=[camera for each in boards for camera in each.cameras],
            age_s=max(each.age_s for each in boards),
        )


def _sessions(database: Database) -> list[Session]:
    runs = recent_runs(database, MISSED_S)
    if any(each.state == RUNNING for each in runs):
        return runs
    current = current_session(database)
    return runs if current is None or (runs and current.state != RUNNING) else [current]


def _whose(board: Board) -> str:
    return f"Cameras {', '.join(each.camera for each in board.cameras)}: "


def _sign(vital: Vital, reading: Reading) -> Sign:
    if (value := vital.value(reading)) is not None:
        return Sign(value=value)
    return Sign(reason=reasons.OF_STATUS.get(vital.status(reading) or "", reasons.NOT_MEASURED))


def _clock(moment: datetime) -> str:
    return f"{moment.astimezone():%H:%M:%S on %d %b}"
