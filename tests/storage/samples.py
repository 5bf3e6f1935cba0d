"""Readings and sessions for tests."""

import sqlalchemy as sa

from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Box, Presence, Reading, Status, ZoneState
from pulseward.settings import Settings
from storage.reading import queries
from storage.reading.selection import Selection
from storage.records import WriteBatch
from storage.schema import utc
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session, end_session

EPOCH_S = 1_740_830_400.0  # 2025-03-01 12:00:00 UTC
AWKWARD = "[bold]=1+1<script>"


def at(second):
    return utc(EPOCH_S + second)


def zones(presence):
    """The states of the zones in a mapping from each name to its presence."""
    return tuple(ZoneState(name, Presence(word)) for name, word in presence.items())


def reading(second, subject="person-1", bpm=70.0, confidence=0.9, camera="left", **more):
    status, confidence = (Status.MOVING, 0.0) if bpm is None else (Status.OK, confidence)
    return Reading(float(second), camera, subject, status, bpm, confidence, Box(10, 20, 30, 40), **more)


def batch(second, *subjects, **more):
    return WriteBatch(second, tuple(reading(second, subject) for subject in subjects), **more)


def alert(subject="bed-1", start_s=1, camera="left", rule="fast"):
    return AlertEpisode(rule, "above", camera, subject, "over 110 bpm", EPOCH_S + start_s, bpm=120.0)


def record(database, batches, kind="run", epoch_s=EPOCH_S, end=True, settings=None):
    """Store a session, and give its number."""
    session = begin_session(database, kind, epoch_s, settings or Settings())
    Recorder(database, session).write(list(batches))
    if end:
        end_session(database, session)
    return session


def found(database, *columns, **filters):
    rows = queries.readings(database, Selection(**filters))
    return [tuple(row[name] for name in columns) if len(columns) > 1 else row[columns[0]] for row in rows]


def sql(database, statement):
    """Run a user's own SQL."""
    with database.write() as connection:
        result = connection.execute(sa.text(statement))
        return [tuple(row) for row in result] if result.returns_rows else None
