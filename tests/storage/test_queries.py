import pytest

from pulseward.errors import PulsewardError
from pulseward.records import Status
from storage.reading import queries
from storage.reading.selection import Selection
from storage.records import WriteBatch
from storage.writing.recorder import Recorder
from storage.writing.sessions import find_session
from tests.storage.samples import EPOCH_S, at, batch, found, reading, record


@pytest.fixture
def ward(database):
    """Two sessions, 100 s apart, each of four seconds with a zone and a passer-by."""
    rates = [(60.0, 0.9), (None, 0), (70.0, 0.5), (92.0, 0.7)]
    batches = [
        WriteBatch(second, (reading(second, "bed-1", *rate), reading(second, "person-1", 100.0, camera="right")))
        for second, rate in enumerate(rates, 1)
    ]
    for start_s in (0, 100):
        record(database, batches, epoch_s=EPOCH_S + start_s)
    return database


def test_filters(ward):
    second = find_session(ward, 2)
    for filters, seconds in [
        ({}, [1, 2, 3, 4, 101, 102, 103, 104]),
        ({"session": second}, [101, 102, 103, 104]),
        ({"session": second, "since": at(2), "until": at(104)}, [101, 102, 103]),
        ({"session": second, "since": at(103), "until": at(500)}, [103, 104]),
        ({"since": at(4), "until": at(102)}, [4, 101]),
        ({"min_confidence": 0.7}, [1, 4, 101, 104]),
        ({"statuses": (Status.MOVING,)}, [2, 102]),
        ({"cameras": ("right",)}, []),
    ]:
        assert found(ward, "timestamp", subjects=("bed-1",), **filters) == list(map(at, seconds)), filters
    assert set(found(ward, "subject", cameras=("right",))) == {"person-1"}
    assert found(ward, "subject", subjects=("x' OR '1'='1", "%")) == []
    assert queries.time_range(ward, Selection(second)) == (at(101), at(104))
    assert queries.time_range(ward, Selection(since=at(500))) is None


def test_a_zone_spans_sessions_and_a_passer_by_does_not(ward):
    assert queries.summaries(ward, Selection()) == [
        queries.Summary("bed-1", None, at(1), at(104), 8, 6, 74.0, 60.0, 92.0, 0.7),
        queries.Summary("person-1", 1, at(1), at(4), 4, 4, 100.0, 100.0, 100.0, 0.9),
        queries.Summary("person-1", 2, at(101), at(104), 4, 4, 100.0, 100.0, 100.0, 0.9),
    ]
    queries.require_one_person(ward, Selection(), "bed-1")
    queries.require_one_person(ward, Selection(since=at(50)), "person-1")
    with pytest.raises(PulsewardError, match="sessions 1, 2"):
        queries.require_one_person(ward, Selection(), "person-1")


def test_unsure_rates_lower_the_coverage(ward):
    (summary,) = queries.summaries(ward, Selection(subjects=("bed-1",), min_confidence=0.6))
    assert (summary.bpm, summary.coverage) == (76.0, 0.5)
    counts = queries.status_counts(ward, Selection(subjects=("bed-1",)))
    assert [(each.status, each.seconds) for each in counts] == [("moving", 2), ("ok", 6)]


def test_intervals_start_on_the_clock(database):
    batches = [WriteBatch(s, (reading(s, "bed-1", None if s > 100 else float(s + 10)),)) for s in (58, 59, 60, 61, 200)]
    record(database, batches, epoch_s=EPOCH_S + 0.999)
    assert [(b.start, b.end, b.seconds, b.bpm) for b in queries.buckets(database, Selection(), 60)] == [
        (at(0), at(60), 2, 68.5),
        (at(60), at(120), 2, 70.5),
        (at(180), at(240), 1, None),
    ]


def test_subjects_come_in_the_order_of_their_numbers(database):
    record(database, [batch(1, "person-10", "person-9")])
    assert found(database, "subject") == ["person-9", "person-10"]


def test_a_slow_reader_neither_holds_up_a_run_nor_sees_it_change(database):
    count = queries.STREAM_ROWS + 500
    session = record(database, [batch(second, "a") for second in range(1, count + 1)], end=False)
    rows = queries.readings(database, Selection())
    next(rows)
    Recorder(database, session).write([batch(count + 1, "a")])
    assert sum(1 for _ in rows) == count - 1
    assert len(found(database, "subject")) == count + 1


def test_stays_keep_people_and_sessions_apart(database):
    rates = [(60.0, 1), (62.0, 1), (None, None), (100.0, 2)]
    batches = [
        WriteBatch(second, (reading(second, "bed-1", bpm, stay=stay), reading(second)))
        for second, (bpm, stay) in enumerate(rates, 1)
    ]
    record(database, batches)
    record(database, batches[:1], epoch_s=EPOCH_S + 100)
    stays = [(row["session"], row["stay"], row["seconds"], row["bpm"]) for row in queries.stays(database, Selection())]
    assert stays == [(1, 1, 2, 61), (1, 2, 1, 100), (2, 1, 1, 60)]
