"""Breathing, rhythm, variability and presence in the database."""

from dataclasses import replace

from pulseward.records import Breathing, Presence, Rhythm
from pulseward.vitals import BREATHING_RATE, HEART_RATE
from storage.erasing.forgetting import erase
from storage.queue.encoding import parse, restore, to_json
from storage.reading import queries
from storage.reading.presence import last_zones, presence_history, time_in_zone
from storage.reading.selection import Selection
from storage.reading.watching import SnapshotReader, read_snapshot
from storage.records import WriteBatch
from storage.writing.retention import prune
from storage.writing.sessions import find_session
from tests.storage.samples import EPOCH_S, at, found, reading, record, zones

COVERED = reading(1, "bed-1", None, breaths_pm=12.0, breathing=Breathing.OK)
CLEAR = reading(2, "bed-1", breaths_pm=15.0, breathing=Breathing.OK, rhythm=Rhythm.REGULAR, rmssd_ms=30.0, sdnn_ms=40.0)
UNEVEN = reading(3, "bed-1", 90.0, 0.99, breathing=Breathing.MOVING, rhythm=Rhythm.IRREGULAR)
SIGNS = [WriteBatch(int(each.time_s), (each,)) for each in (COVERED, CLEAR, UNEVEN)]


def night(*spells):
    states = [state for state, seconds in spells for _ in range(seconds)]
    return [
        WriteBatch(second, zones=zones({"bed-1": state, "bed-2": "empty"})) for second, state in enumerate(states, 1)
    ]


def history(database, **filters):
    spans = presence_history(database, Selection(subjects=("bed-1",), **filters))
    return [(span.state, span.seconds) for span in spans]


def test_every_sign_survives_the_spool_and_the_database(database):
    batches = [replace(each, zones=zones({"bed-1": Presence.OCCUPIED})) for each in SIGNS]
    session = record(database, [restore(WriteBatch, parse(to_json(each))) for each in batches])
    snapshot = read_snapshot(database, find_session(database, session), 10)
    assert (*snapshot.earlier, *snapshot.readings) == (COVERED, CLEAR, UNEVEN)
    assert snapshot.zones == zones({"bed-1": "occupied"})
    assert SnapshotReader(database, session, 10).refresh().zones == zones({"bed-1": "unknown"})


def test_a_doubtful_heart_rate_takes_no_other_sign_with_it(database):
    record(database, SIGNS)
    (summary,) = queries.summaries(database, Selection(min_confidence=0.95))
    assert (summary.of(HEART_RATE), summary.of(BREATHING_RATE)) == ((1, 90, 90, 90), (2, 13.5, 12, 15))
    assert [summary.row()[name] for name in ("regular_seconds", "irregular_seconds", "rmssd_ms")] == [1, 1, 30]
    assert found(database, "time_s", min_confidence=0.95) == [3]
    assert found(database, "time_s", min_confidence=0.95, vitals=(BREATHING_RATE,)) == [1, 2]


def test_presence_is_unknown_while_no_run_stores_it(database):
    record(database, night(("occupied", 150), ("unknown", 5), ("empty", 20)))
    record(database, night(("occupied", 10)), epoch_s=EPOCH_S + 200)
    spells = [("occupied", 140), ("unknown", 5), ("empty", 20), ("unknown", 25), ("occupied", 10), ("unknown", 90)]
    assert history(database, since=at(10), until=at(300)) == spells
    assert history(database)[-1][0] == "unknown"
    total = time_in_zone(presence_history(database, Selection(subjects=("bed-1",), until=at(210))))
    assert list(total.values()) == ["bed-1", at(0), at(210), 160, 20, 30, 1]


def test_zones_do_not_vanish_when_the_run_writes_between_two_of_a_readers_queries(database):
    record(database, night(("occupied", 3), ("empty", 2)))
    with database.read() as connection:
        assert set(last_zones(connection, 1, at(2))) == set(zones({"bed-1": "occupied", "bed-2": "empty"}))


def test_forgetting_and_retention_reach_presence(database):
    session = find_session(database, record(database, night(("occupied", 200))))
    with database.write() as connection:
        prune(connection, at(130), 100)
    assert history(database, session=session) == [("occupied", 80)]
    assert erase(database, Selection(subjects=("bed-1",))).presence_spans == 2
    assert {span.zone for span in presence_history(database, Selection())} == {"bed-2"}
