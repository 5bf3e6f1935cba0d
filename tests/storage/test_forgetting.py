import numpy as np
import pytest

from pulseward.errors import PulsewardError
from pulseward.records import Join, Waveform
from storage.database import DatabaseError, open_database
from storage.erasing.forgetting import Erasure, erase, plan_erasure, wipe
from storage.reading.queries import STREAM_ROWS, readings
from storage.reading.selection import Selection
from storage.records import CameraHealth, WriteBatch
from storage.schema import metadata
from storage.writing.sessions import find_session
from tests.storage.samples import alert, at, batch, found, reading, record, sql

SECRET = "room-of-secrets"


def record_secret(database, seconds=300):
    camera = (CameraHealth("left", "live"),)
    joins = (Join(2.0, "person-7", "person-8"), Join(3.0, "person-8", SECRET))
    wave = Waveform(seconds, 10, np.arange(30.0))
    return record(
        database,
        [
            batch(1, "person-7", SECRET, alerts=(alert(SECRET),), cameras=camera),
            *(batch(second, SECRET, "bed-2") for second in range(2, seconds)),
            WriteBatch(seconds, (reading(seconds, SECRET, waveform=wave),), joins),
        ],
    )


def contents(database):
    return str([sql(database, f"SELECT * FROM {name}") for name in metadata.tables])


def holders(paths):
    return [path for path in paths if path.is_file() and SECRET.encode() in path.read_bytes()]


def test_a_subject_goes_with_all_that_was_joined_into_it(database):
    record_secret(database)
    selection = Selection(subjects=(SECRET,))
    assert plan_erasure(database, selection) == erase(database, selection) == Erasure(301, 1, 0, 0)
    assert not any(name in contents(database) for name in (SECRET, "person-7", "person-8"))
    assert found(database, "subject") == ["bed-2"] * 298


def test_a_session_goes_whole_and_its_number_is_not_reused(database):
    record(database, [batch(1, "kept")])
    before = contents(database)
    assert erase(database, Selection(find_session(database, record_secret(database)))) == Erasure(599, 1, 1, 1)
    assert contents(database) == before
    assert record(database, []) == 3


def test_a_time_range_leaves_the_rest(database):
    record(database, [batch(second, "a") for second in range(1, 6)])
    erase(database, Selection(since=at(2), until=at(5)))
    assert found(database, "time_s") == [1, 5]


def test_what_is_unclear_or_unsafe_is_refused(database):
    record(database, [batch(1, "person-1")])
    running = find_session(database, record(database, [batch(1, "person-1")], end=False))
    for selection, cause in [
        (Selection(), "Say what"),
        (Selection(running), "still running"),
        (Selection(subjects=("person-1",)), "--session"),
    ]:
        with pytest.raises(PulsewardError, match=cause):
            plan_erasure(database, selection)


def test_no_byte_is_left_in_sqlite_files_that_a_run_holds_open(tmp_path):
    with open_database(tmp_path / "a.db", create=True) as run, open_database(tmp_path / "a.db") as database:
        record_secret(run)
        erase(database, Selection(subjects=(SECRET,)))
        assert holders(tmp_path.iterdir())
        wipe(database)
        assert holders(tmp_path.iterdir()) == []
        assert len(found(run, "subject")) == 298


def test_a_reader_that_pins_old_pages_is_reported(tmp_path):
    with open_database(tmp_path / "a.db", create=True, timeout_s=0.1) as database:
        record_secret(database, 2 * STREAM_ROWS)
        rows = readings(database, Selection())
        next(rows)
        erase(database, Selection(subjects=(SECRET,)))
        with pytest.raises(DatabaseError, match="reading"):
            wipe(database)
        rows.close()
        wipe(database)
        assert holders(tmp_path.iterdir()) == []
