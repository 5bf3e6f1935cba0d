"""A spool that commit 256fb2e left is stored and sent, once. That commit's own code, from the history, writes it."""

import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from pulseward.errors import PulsewardWarning
from storage.database import open_database
from storage.queue import released
from storage.queue.file import QueueFile
from storage.queue.messages import Messages
from storage.queue.queue import Queue
from storage.queue.spool import locked
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from storage.writing.sessions import list_sessions
from tests.storage.queues import Run, on_disk
from tests.storage.samples import found, sql
from tests.support import ROOT, assert_refused, pulseward

RELEASE = "256fb2e"
TWO_KILLED_RUNS = """
import os
from dataclasses import replace
from pathlib import Path
from cluster.outlets.inheritance import Inheritance
from cluster.outlets.messages import alert_message
from cluster.outlets.outbox import Outbox
from pulseward.alerts.episode import AlertEvent
from pulseward.settings import Settings
from storage.backlog import Backlog
from storage.database import open_database
from storage.recorder import Receiver
from storage.sessions import session_start
from storage.spool_folder import SpoolFolder
from tests.storage.samples import EPOCH_S, alert, batch

def begin(camera, epoch_s, **limits):
    folder, backlog = SpoolFolder(Path("r.db-spool"), [camera]).__enter__(), Backlog(**limits)
    start = session_start("run", epoch_s, Settings())
    backlog.begin(start, folder.journal(start))
    return folder, backlog

def announce(folder, outlet, *episodes):
    outbox = Outbox(folder.shelf(outlet))
    for episode in episodes:
        outbox.put(alert_message(AlertEvent(episode), None, False))

# Second 1 is stored, and so is second 2, which was never acknowledged. 3 and 4 are dropped, but not the alert in 3.
database, (left, backlog) = open_database("r.db", create=True), begin("left", EPOCH_S, max_readings=4)
over, going = replace(alert(start_s=3), id="over"), replace(alert(start_s=6), id="going")
changes = {3: (over,), 5: (over.close(EPOCH_S + 5, "recovered"),), 6: (going,)}
for second in range(1, 8):
    presence = {"bed-1": "occupied" if second < 7 else "empty"}
    backlog.put(batch(second, "bed-1", alerts=changes.get(second, ()), presence=presence))
    if second == 1:
        backlog.store(database)
    if second == 2:
        Receiver(database).take(backlog.offer())
for outlet in ("webhook", "MQTT"):
    announce(left, outlet, *(each for (each,) in changes.values()))
Inheritance(left.shelf, {}, 0.0).keep([going])
with max(left.path.glob("*/0*.jsonl")).open("ab") as file:
    file.write(b'\\n{"second":8,"readings":[{"ti')
(left.path / "alerts-webhook" / "000000000009.json").write_text('{"key":"cut-opened","unix')

# This session never reached the database.
right, backlog = begin("right", EPOCH_S + 100)
backlog.put(batch(1, "bed-2"))
announce(right, "webhook", replace(alert("bed-2", camera="right"), id="elsewhere"))
database.close()
os._exit(0)
"""


class PowerCutError(BaseException):
    pass


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    code, folder = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("written")
    archive = ["git", "-C", ROOT, "archive", "--output", code / "code.tar", RELEASE]
    if not shutil.which("git") or subprocess.run(archive, capture_output=True, check=False).returncode:
        pytest.skip(f"needs git, and a clone whose history holds commit {RELEASE}")
    subprocess.run(["tar", "-xf", "code.tar"], cwd=code, check=True)
    environment = {**os.environ, "PYTHONPATH": str(code)}
    subprocess.run([sys.executable, "-c", TWO_KILLED_RUNS], cwd=folder, env=environment, check=True)
    return folder


@pytest.fixture
def spool(written, tmp_path):
    return shutil.copytree(written, tmp_path / "site") / "r.db-spool"


def assert_all_arrives_once(spool):
    with open_database(spool.with_name("r.db")) as database:
        run = Run(spool, ["left"])
        assert [episode.id for episode in run.batches.left_open([])] == ["going"]
        assert run.send() == ["over", "over", "going"]
        mqtt = Messages(run.queue, "MQTT")
        for key in ("over-opened", "over-closed", "going-opened"):
            assert mqtt.take().key == key
            mqtt.settle(key, delivered=True)
        run.finish(database)
        for cameras, messages in ((["right"], ["elsewhere"]), (["left", "right"], [])):
            run = Run(spool, cameras)
            assert run.send() == messages
            run.finish(database)

        assert found(database, "session", "time_s") == [(1, 1), (1, 2), (1, 5), (1, 6), (1, 7), (2, 1)]
        sessions = [(each.state, each.lost_readings) for each in list_sessions(database)]
        assert sessions[:2] == [("interrupted", 2), ("interrupted", 0)]
        assert {each.id: each.ending for each in list_alerts(database, Selection())} == {
            "over": "recovered",
            "going": None,
        }
        assert sql(database, "SELECT zone, state FROM presence ORDER BY ended_at")[-2:] == [
            ("bed-1", "occupied"),
            ("bed-1", "empty"),
        ]
    assert not [path for path in spool.iterdir() if path.is_dir()]


def test_batches_sessions_messages_and_open_alerts_all_arrive(spool):
    assert_all_arrives_once(spool)


def test_an_import_may_be_cut_off_at_any_step(written, tmp_path):
    steps = [(QueueFile, "write"), (released, "create"), (released, "sync"), (Path, "rename"), (shutil, "rmtree")]
    for last in count():
        spool, done = shutil.copytree(written, tmp_path / str(last)) / "r.db-spool", count()

        def unless_cut(step, spool=spool, done=done, last=last):
            def call(*arguments):
                if next(done) < last:
                    return step(*arguments)
                for path in spool.glob("imported-*/session-*/progress.json"):  # as if deleting had begun
                    path.unlink()
                raise PowerCutError

            return call

        with pytest.MonkeyPatch.context() as patch:
            for owner, name in steps:
                patch.setattr(owner, name, unless_cut(getattr(owner, name)))
            try:
                released.import_released(spool)
                break
            except PowerCutError:
                pass
        assert_all_arrives_once(spool)
    assert last == 12


def test_without_room_the_spool_is_left_for_a_later_run(spool):
    with pytest.MonkeyPatch.context() as patch, pytest.warns(PulsewardWarning, match="left for a later run"):
        patch.setattr(QueueFile, "write", lambda *_: False)
        with Queue(spool, ["left"]):
            pass
    assert_all_arrives_once(spool)


def test_forget_reaches_it_once_its_run_has_gone(spool):
    forget = ["forget", "--db", spool.with_name("r.db"), "--subject", "bed-1", "--yes"]
    with locked(next(spool.glob("run-*/alerts-open")).parent):
        assert_refused(pulseward(*forget), "earlier release")
    assert "Erased 5 readings, 2 alerts" in pulseward(*forget).stderr
    assert ("bed-1" in on_disk(spool), "bed-2" in on_disk(spool)) == (False, True)
