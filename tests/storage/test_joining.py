import random

import pytest

from pulseward.records import Join
from storage.database import open_database
from storage.reading.alerts import list_alerts
from storage.reading.queries import why_empty
from storage.reading.selection import Selection
from storage.records import WriteBatch
from storage.writing import joining
from storage.writing.recorder import Recorder
from storage.writing.sessions import end_session, find_session
from tests.storage.samples import alert, batch, found, reading, record, sql


def test_the_better_reading_of_each_second_stands(database):
    ones = [(60.0, 0.9), (None, 0), (60.0, 0.0), (60.0, 0.5), (60.0, 0.7), (None, 0)]
    twos = [(80.0, 0.8), (80.0, 0.0), (None, 0), (80.0, 0.6), (80.0, 0.7), (None, 0)]
    batches = [
        WriteBatch(second, (reading(second, "person-1", *one), reading(second, "person-2", *two)))
        for second, (one, two) in enumerate(zip(ones, twos, strict=True), 1)
    ]
    record(database, [*batches, WriteBatch(7, joins=(Join(7.0, "person-2", "person-1"),))])
    expected = [("person-1", bpm) for bpm in (60, 80, 60, 80, 60, None)]
    assert found(database, "subject", "bpm") == expected
    assert sql(database, "SELECT subject, bpm FROM readings ORDER BY time_s") == expected
    assert sql(database, "SELECT count(*) FROM measurements WHERE measured_as = 'person-2'") == [(6,)]


def test_chains_lead_to_the_last_subject(database):
    joins = (Join(3.0, "person-2", "bed-1"), Join(3.0, "person-3", "person-2"))
    batches = [
        batch(1, "person-4", alerts=(alert("person-4"),)),
        batch(2, "person-3", joins=(Join(2.0, "person-4", "person-3"),)),
        batch(3, "bed-1", joins=joins),
    ]
    record(database, batches)
    assert sql(database, "SELECT time_s FROM readings WHERE subject = 'bed-1' AND in_zone ORDER BY 1") == [
        (1,),
        (2,),
        (3,),
    ]
    assert [each.subject for each in list_alerts(database, Selection())] == ["bed-1"]
    assert "person-4 was joined into bed-1" in why_empty(database, Selection(subjects=("person-4",)))


def test_a_join_leaves_other_sessions_and_later_seconds_alone(database):
    record(database, [batch(1, "person-2")])
    join = (Join(2.0, "person-2", "person-1"),)
    record(database, [batch(1, "person-2"), batch(2, "person-1", joins=join), batch(3, "person-2")])
    assert found(database, "session", "time_s", subjects=("person-2",)) == [(1, 1), (2, 3)]


def test_a_join_into_a_zone_reaches_back_only_to_the_start_of_the_stay(database):
    def both(second, stay):
        bed = reading(second, "bed-1", 60.0, 0.8, stay=stay)
        return WriteBatch(second, (bed, reading(second, "person-2", 90.0)), alerts=(alert("person-2", second),))

    recorder = Recorder(database, record(database, [both(1, 1), both(2, 2)], end=False))
    recorder.write([WriteBatch(3, joins=(Join(3.0, "person-2", "bed-1", since_s=2, stay=2),))])
    assert found(database, "subject", "bpm", "stay") == [("bed-1", 60, 1), ("person-2", 90, None), ("bed-1", 90, 2)]
    assert [each.subject for each in list_alerts(database, Selection())] == ["person-2", "bed-1"]
    recorder.write([WriteBatch(4, joins=(Join(4.0, "person-2", "person-2"),))])
    assert found(database, "bpm", "stay") == [(60, 1), (90, None), (60, 2), (90, None)]
    assert [each.subject for each in list_alerts(database, Selection())] == ["person-2", "person-2"]


@pytest.mark.parametrize("move_rows", [2, joining.MOVE_ROWS])
def test_any_joins_leave_the_best_reading_of_each_second(database, monkeypatch, move_rows):
    monkeypatch.setattr(joining, "MOVE_ROWS", move_rows)
    for seed in range(5):
        chance = random.Random(seed)
        past = {f"person-{n}": [] for n in range(1, 7)}
        batches = []
        for second in range(1, 31):
            joins = ()
            if len(past) > 1 and chance.random() < 0.15:
                subject, into = chance.sample(sorted(past), 2)
                past[into] += past.pop(subject)
                joins = (Join(float(second), subject, into),)
            seen = [
                reading(second, s, chance.choice([None, 70.0]), chance.random()) for s in past if chance.random() < 0.7
            ]
            for each in seen:
                past[each.subject].append(each)
            batches.append(WriteBatch(second, tuple(seen), joins))
        session = record(database, [], end=False)
        for first in range(0, 30, seed * 3 + 1):
            Recorder(database, session).write(batches[max(first - 2, 0) : first + seed * 3 + 1])
        end_session(database, session)
        expected = [
            (second, subject, max(each.confidence for each in history if each.time_s == second))
            for subject, history in past.items()
            for second in {each.time_s for each in history}
        ]
        rows = found(database, "time_s", "subject", "confidence", session=find_session(database, session))
        assert rows == sorted(expected)


def test_a_mistaken_join_is_taken_back(database):
    def pair(second, *joins, **more):
        readings = (reading(second, "bed-1", 60.0, 0.6), reading(second, "person-2", 90.0, 0.9))
        return WriteBatch(second, readings, joins, **more)

    batches = [
        batch(1, "person-3"),
        pair(2, Join(2.0, "person-3", "person-2"), alerts=(alert("person-2", 2),)),
        batch(3, "bed-1", joins=(Join(3.0, "person-2", "bed-1"),)),
        pair(4, Join(4.0, "person-2", "person-2")),
    ]
    recorder = Recorder(database, record(database, batches[:3], end=False))
    assert found(database, "subject", "bpm") == [("bed-1", 70), ("bed-1", 90), ("bed-1", 70)]
    for again in (batches[3:], batches):
        recorder.write(again)
        assert found(database, "time_s", "bpm", subjects=("bed-1",)) == [(2, 60), (3, 70), (4, 60)]
        assert sql(database, "SELECT subject, bpm FROM readings WHERE NOT in_zone ORDER BY time_s") == [
            ("person-2", bpm) for bpm in (70, 90, 90)
        ]
        assert [each.subject for each in list_alerts(database, Selection())] == ["person-2"]


def test_taking_back_a_join_leaves_an_earlier_one_standing(database):
    joins = {2: "person-1", 4: "person-1", 5: "person-2"}
    made = [WriteBatch(second, joins=(Join(float(second), "person-2", into),)) for second, into in joins.items()]
    record(database, [batch(1, "person-2"), made[0], batch(3, "person-2"), *made[1:]])
    assert found(database, "subject") == ["person-1", "person-2"]


def test_a_long_past_is_moved_a_little_with_each_write_and_can_be_taken_back_meanwhile(database, monkeypatch):
    monkeypatch.setattr(joining, "MOVE_ROWS", 9)
    past = [batch(second, "person-2") for second in range(1, 101)]
    recorder = Recorder(database, record(database, past, end=False))
    recorder.write([WriteBatch(101, joins=(Join(101.0, "person-2", "bed-1"),))])
    assert found(database, "time_s", subjects=("bed-1",)) == list(range(91, 101))
    recorder.write([WriteBatch(102)])
    assert found(database, "time_s", subjects=("bed-1",)) == list(range(81, 101))
    recorder.write([WriteBatch(103, joins=(Join(103.0, "person-2", "person-2"),))])
    end_session(database, 1)
    assert found(database, "subject") == ["person-2"] * 100
    assert sql(database, "SELECT moves FROM sessions") == [(None,)]


def test_a_join_and_its_undoing_cost_the_same_after_a_long_stay(tmp_path, monkeypatch):
    """The cost is counted in steps of SQLite's virtual machine."""
    monkeypatch.setattr(joining, "MOVE_ROWS", 50)

    def steps(seconds):
        with open_database(tmp_path / f"{seconds}.db", create=True) as database:
            past = [batch(second, "bed-1", alerts=(alert("bed-1", second),)) for second in range(2, seconds)]
            session = record(database, [batch(1, "person-2"), *past, batch(seconds, "person-2")], end=False)
            counted = []
            with database.read() as connection:
                connection.connection.driver_connection.set_progress_handler(lambda: counted.append(1), 10)
            for second, into in ((seconds + 1, "bed-1"), (seconds + 2, "person-2")):
                Recorder(database, session).write([WriteBatch(second, joins=(Join(second, "person-2", into, 1, 1),))])
            return len(counted)

    assert 0 < steps(1000) < 1.2 * steps(100)
