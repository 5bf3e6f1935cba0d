import time
from dataclasses import replace

import numpy as np
import pytest

from pulseward.records import Box, Join
from storage.database import DatabaseError, open_database
from storage.reading.alerts import list_alerts
from storage.reading.health import camera_history
from storage.reading.queries import readings
from storage.reading.selection import Selection
from storage.records import CameraHealth, WriteBatch
from storage.schema import metadata
from storage.writing.recorder import PRUNE_ROWS, Recorder
from storage.writing.sessions import find_session, list_sessions
from tests.storage.queues import in_memory
from tests.storage.samples import AWKWARD, EPOCH_S, alert, at, batch, found, reading, record, sql


def flush(spool, recorder):
    while transfer := spool.offer():
        recorder.write(transfer.batches)
        spool.acknowledge(transfer, 1)


def test_a_reading_comes_back_as_it_went_in(database):
    sent = (reading(1, "bed-1", None), reading(1, f"{AWKWARD}'; --", 61.3, 0.123, camera="Küche 寝室"))
    record(database, [WriteBatch(1, sent)])
    assert list(readings(database, Selection())) == [{**each.row(), "session": 1, "timestamp": at(1)} for each in sent]


def test_odd_values_do_not_block_the_spool(database):
    odd = replace(reading(1, camera="a\0b\udcff"), box=Box(*np.arange(4)))
    record(database, [WriteBatch(1, (odd,), cameras=(CameraHealth("a\0", "live", fps=np.nan, frames=np.int64(3)),))])
    assert found(database, "camera", "h") == [("a\ufffdb\ufffd", 3)]


def test_writing_again_changes_nothing(database):
    opened = alert("person-2")
    batches = [
        batch(1, "person-1", "person-2", alerts=(opened,)),
        batch(2, "person-1", joins=(Join(2.0, "person-2", "person-1"),)),
        batch(3, "person-1", alerts=(replace(opened, ended_unix_s=EPOCH_S + 3),), lost_readings=4),
    ]
    batches = [replace(b, cameras=(CameraHealth("left", "live", frames=30 * b.second),)) for b in batches]
    session = record(database, batches, end=False)

    def contents():
        tables = [
            set(map(str, sql(database, f"SELECT * FROM {name}"))) for name in metadata.tables.keys() - {"sessions"}
        ]
        return tables, sql(database, "SELECT last_at, lost_readings FROM sessions")

    before = contents()
    for again in (batches, batches[:1], batches[1:], batches + batches):
        Recorder(database, session).write(again)
        assert contents() == before


def test_a_write_that_overlaps_the_last_adds_only_what_is_new(database):
    session = record(database, [batch(1, "a"), batch(2, "a")], end=False)
    Recorder(database, session).write([batch(2, "a"), batch(3, "a")])
    assert found(database, "time_s", "subject") == [(1, "a"), (2, "a"), (3, "a")]


def test_readings_wait_while_the_database_is_locked(database, url):
    session, spool = record(database, [], end=False), in_memory()
    with open_database(url, timeout_s=0.1) as impatient:
        recorder = Recorder(impatient, session)
        with database.write() as holder:
            holder.exec_driver_sql("UPDATE sessions SET pid = pid")
            for second in (1, 2):
                spool.put(batch(second, "a"))
                with pytest.raises(DatabaseError, match="lock"):
                    flush(spool, recorder)
            assert found(impatient, "time_s") == []
        flush(spool, recorder)
    assert found(database, "time_s") == [1, 2]


def test_readings_wait_while_the_database_is_full(tmp_path):
    with open_database(tmp_path / "small.db", create=True) as database:
        recorder, spool = Recorder(database, record(database, [], end=False)), in_memory()
        sql(database, "PRAGMA max_page_count = 20")
        for second in range(1, 1001):
            spool.put(batch(second, "a"))
        with pytest.raises(DatabaseError, match="full"):
            flush(spool, recorder)
        assert found(database, "time_s") == []
        sql(database, "PRAGMA max_page_count = 100000")
        flush(spool, recorder)
        assert found(database, "time_s") == list(range(1, 1001))


def test_a_server_crash_loses_only_what_the_spool_counted(postgres_server):
    with open_database(postgres_server.new_database(), create=True) as database:
        recorder, spool = Recorder(database, record(database, [batch(1, "a")], end=False)), in_memory(max_readings=5)
        postgres_server.stop("immediate")
        for second in range(2, 10):
            spool.put(batch(second, "a"))
            with pytest.raises(DatabaseError, match=r"127\.0\.0\.1"):
                flush(spool, recorder)
        postgres_server.start()
        flush(spool, recorder)
        assert found(database, "time_s") == [1, 2, 6, 7, 8, 9]
        assert find_session(database, 1).lost_readings == 3


def test_camera_health_is_kept_as_spells(database):
    def health(second):
        if 100 < second <= 110:
            return CameraHealth("left", "offline", "refused", frames=3000, dropped=10, errors=second - 100)
        since_restart = second if second <= 100 else second - 110
        return CameraHealth("left", "live", fps=30.0, frames=30 * since_restart, dropped=since_restart // 10)

    recorder = Recorder(database, record(database, [], end=False))
    for first in range(1, 131, 13):
        recorder.write([WriteBatch(second, cameras=(health(second),)) for second in range(first, first + 13)])
    spells = camera_history(database, Selection())
    assert [(s.state, s.started_at, s.ended_at, s.fps, s.frames, s.dropped, s.errors) for s in spells] == [
        ("live", at(0), at(100), 30, 3000, 10, 0),
        ("offline", at(100), at(110), 0, 0, 0, 10),
        ("live", at(110), at(130), 30, 600, 2, 0),
    ]
    assert sql(database, "SELECT count(*) FROM camera_health") == [(4,)]
    assert [s.detail for s in camera_history(database, Selection(since=at(101), until=at(105)))] == ["refused"]


def test_retention_prunes_a_little_with_each_write(database):
    crowd = [f"person-{n}" for n in range(100)]
    camera = (CameraHealth("left", "live"),)
    old = [batch(second, *crowd, cameras=camera) for second in range(1, 51)]
    record(database, [*old, WriteBatch(51, alerts=(alert("person-1"),))])
    record(database, [batch(1, "kept")], epoch_s=time.time() - 3_000)
    recorder = Recorder(database, record(database, [], epoch_s=time.time(), end=False), retention_s=3_600)

    recorder.write([batch(1, "new")])
    assert len(found(database, "subject")) == pytest.approx(5_000 - PRUNE_ROWS, abs=110)
    recorder.write([batch(2, "new")])
    recorder.write([batch(3, "new")])
    assert found(database, "subject") == ["kept", "new", "new", "new"]
    assert [session.id for session in list_sessions(database)] == [2, 3]
    assert list_alerts(database, Selection()) == camera_history(database, Selection()) == []
