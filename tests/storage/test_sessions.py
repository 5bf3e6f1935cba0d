import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from pulseward.errors import PulsewardError
from pulseward.settings import Settings
from storage.reading.alerts import list_alerts, open_alerts
from storage.reading.selection import Selection
from storage.records import WriteBatch
from storage.writing.recorder import Recorder
from storage.writing.sessions import FAILED, current_session, end_session, find_session, list_sessions
from tests.storage.samples import EPOCH_S, alert, at, batch, found, record, sql
from tests.support import ROOT

RUN = """
import sys
from storage.database import open_database
from tests.storage.samples import batch, record
record(open_database(sys.argv[1]), [batch(1, "bed-1")], end=False)
print("stored", flush=True)
sys.stdin.read()
"""


def marked(database):
    return [state for (state,) in sql(database, "SELECT state FROM sessions ORDER BY id")]


def test_only_a_killed_run_is_marked_interrupted(database, url):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", RUN, url], cwd=ROOT, text=True, **pipes) as run:
        assert run.stdout.readline() == "stored\n"
        record(database, [])
        assert marked(database) == ["running", "finished"]
        assert current_session(database).id == 1
        run.kill()
    assert [each.state for each in list_sessions(database)] == ["interrupted", "finished"]
    record(database, [])
    assert marked(database) == ["interrupted", "finished", "finished"]
    assert found(database, "subject") == ["bed-1"]


def test_a_reused_process_number_does_not_keep_a_session_alive(database):
    record(database, [], end=False)
    sql(database, "UPDATE sessions SET process = process || '0'")
    assert find_session(database, 1).state == "interrupted"


def test_a_step_of_the_clock_does_not_interrupt_a_session(database):
    record(database, [], end=False)
    sql(database, "UPDATE sessions SET process_started_at = started_at")  # the system works that out from its clock
    assert find_session(database, 1).state == "running"
    sql(database, "UPDATE sessions SET process = NULL")  # as release 0.1 left it
    assert find_session(database, 1).state == "interrupted"


def test_a_run_on_another_machine_is_judged_by_its_writes(database):
    remote = record(database, [batch(1, "a")], end=False)
    sql(database, "UPDATE sessions SET host = 'another machine'")
    record(database, [])
    assert marked(database)[0] == "running"
    sql(database, "UPDATE sessions SET written_at = started_at")
    record(database, [])
    assert marked(database)[0] == "interrupted"
    Recorder(database, remote).write([batch(2, "a")])
    assert marked(database)[0] == "running"


def test_a_session_keeps_its_settings_and_its_loss(database):
    settings = Settings("green", {"window_s": 8, "limit": float("inf"), "model": Path("a")}, 0.5)
    session = record(database, [batch(9, "a", lost_readings=2)], settings=settings, end=False)
    end_session(database, session, FAILED, lost_readings=5)
    stored = find_session(database, "last")
    assert (stored.method, stored.state, stored.seconds, stored.lost_readings) == ("green", "failed", 9, 5)
    assert stored.settings["options"] == {"window_s": 8, "limit": "Infinity", "model": "a"}


def test_unknown_sessions_are_refused(database):
    for wanted, cause in [("last", "no session yet"), (3, "no session 3"), ("x", "not 'x'"), ("9" * 5000, "a number")]:
        with pytest.raises(PulsewardError, match=cause):
            find_session(database, wanted)


def test_an_alert_about_a_zone_or_camera_carries_over_a_restart(database):
    zone, camera, anonymous = alert("bed-1"), alert(None, 2), alert("person-1", 3)
    first = record(database, [WriteBatch(5, alerts=(zone, camera, anonymous))], end=False)
    assert open_alerts(database) == []
    end_session(database, first)
    record(database, [WriteBatch(5, alerts=(alert("bed-2", 4),))], kind="replay")
    carried = open_alerts(database)
    assert carried == [zone, camera]

    record(database, [WriteBatch(1, alerts=(replace(carried[0], ended_unix_s=EPOCH_S + 61),))], epoch_s=EPOCH_S + 60)
    stored = [(each.subject, each.ended_at) for each in list_alerts(database, Selection())]
    assert stored == [("bed-1", at(61)), (None, None), ("person-1", at(5)), ("bed-2", at(5))]
    assert [each.subject for each in list_alerts(database, Selection(since=at(30), until=at(40)))] == ["bed-1", None]
