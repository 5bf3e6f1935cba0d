import numpy as np
import pytest

from pulseward.records import Waveform
from storage.database import open_database
from storage.reading.watching import SnapshotReader
from storage.records import CameraHealth, WriteBatch
from storage.writing.recorder import Recorder
from storage.writing.sessions import end_session
from storage.writing.sketch import sketch
from tests.storage.samples import alert, batch, reading, record, sql

CAMERAS = (CameraHealth("left", "live", "", 30.0, 1200, 2, 0, 1),)
WAVE = Waveform(40.0, 30.0, np.sin(np.arange(300) / 4))


def test_a_snapshot_is_what_the_run_showed(database):
    record(database, [WriteBatch(1, alerts=(alert("bed-1"), alert("bed-9", camera="elsewhere")))])
    last = WriteBatch(40, (reading(40, "bed-1", waveform=WAVE),), (), CAMERAS, (alert("person-1", 9),), ("Slow.",), 7)
    record(database, [*(batch(second, "bed-1", "gone") for second in range(1, 40)), last], end=False)
    snapshot = SnapshotReader(database, None, 30).refresh()
    assert (snapshot.second, snapshot.readings, snapshot.cameras) == (40, last.readings, CAMERAS)
    assert (snapshot.trouble, snapshot.lost_readings) == (("Slow.",), 7)
    assert [each.subject for each in snapshot.alerts] == ["bed-1", "person-1"]
    assert sketch(snapshot.readings[0].waveform) == sketch(WAVE) != []
    assert {each.time_s for each in snapshot.earlier} == set(range(10, 40))


def test_old_rates_are_not_shown_as_live(database):
    watcher = SnapshotReader(database, None, 30)
    assert watcher.refresh().trouble == ("No run has started yet.",)
    session = record(database, [batch(1, "a", cameras=CAMERAS)], end=False)
    sql(database, "UPDATE sessions SET written_at = started_at")
    stalled = watcher.refresh()
    assert (stalled.readings, stalled.cameras[0].state) == ((), "not live")
    assert "stored nothing since" in stalled.trouble[0]

    Recorder(database, session).write([batch(2, "a")])
    assert watcher.refresh().readings == (reading(2, "a"),)
    end_session(database, session)
    assert "Not live" in watcher.refresh().trouble[0]
    record(database, [batch(1, "b")], end=False)
    assert watcher.refresh().readings == (reading(1, "b"),)


def test_watching_outlasts_a_server_restart(postgres_server):
    with open_database(postgres_server.new_database(), create=True) as database:
        watcher = SnapshotReader(database, record(database, [batch(1, "a")]), 30)
        postgres_server.stop()
        assert "Cannot use the database" in watcher.refresh().trouble[0]
        postgres_server.start()
        assert watcher.refresh().readings == (reading(1, "a"),)


@pytest.mark.parametrize("samples", [[], [1.0] * 50, [0.0, np.nan] * 25])
def test_a_wave_without_a_shape_has_no_sketch(samples):
    assert sketch(Waveform(1.0, 10.0, np.array(samples))) == []
