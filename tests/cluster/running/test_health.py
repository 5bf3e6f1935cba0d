"""Whole runs, with threads for actors."""

import threading
from functools import partial, wraps

import numpy as np
import pytest

from actors.camera import CameraActor
from actors.effort import Effort
from actors.handover import Fetcher
from actors.recorder import RecorderActor
from cluster.config import Config
from cluster.nodes.placement import Where
from cluster.outlets.hub import Outlets
from cluster.run import hold_session, open_queue
from cluster.running import run_loop, timeouts
from cluster.running.governor import Governor
from cluster.running.plan import RunPlan, live_plan
from cluster.running.stopping import StopRequest
from cluster.running.totals import RunTotals
from cluster.running.watchdog import Watchdog
from cluster.running.writer import Writer
from pulseward import CameraPipeline
from pulseward.errors import PulsewardError
from pulseward.simulation import Fault, Heart, Person, Scene, write_video
from pulseward.subjects import presence
from pulseward.subjects.registry import Registry
from pulseward.subjects.subject import SubjectGroup
from storage.database import open_database
from storage.queue.batches import Batches
from storage.queue.queue import Queue
from storage.reading.health import camera_history
from storage.reading.selection import Selection
from storage.writing.sessions import list_sessions
from tests.cluster.running.threads import Threads
from tests.storage.queues import saved_seconds


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives each second's load, and the alerts that opened."""
    scene = Scene([Person(Heart(72), size=64)], seconds=2, fps=10, width=128, height=128)
    camera = {"source": str(write_video(scene, tmp_path / "a.avi")), "loop": True, "max_lag_s": 30}
    config = Config.model_validate({"cameras": {"cot": camera}, "alerts": {"own": {"when": "trouble", "for_s": 1}}})
    observe = Outlets.observe

    def show(snapshot):
        start.alerts.update(each.message for each in snapshot.alerts)

    def start(seconds, queue=None, show=show):
        plan = live_plan(config, config.settings(), str(tmp_path / "r.db"), seconds, None, None)
        running = run_loop.RunLoop(plan, Threads(), StopRequest(), Batches(queue or Queue()))
        running.await_actors()
        try:
            hold_session(plan, None, running, show, RunTotals(""), Watchdog())
        finally:
            running.close_cameras()

    def spy(self, second, readings, joins, cameras, load, zones):
        start.loads.append(load)
        return observe(self, second, readings, joins, cameras, load, zones)

    start.loads, start.alerts = [], set()
    monkeypatch.setattr(Outlets, "observe", spy)
    return start


def fail(*_):
    raise ZeroDivisionError


def test_failing_subject_actors_raise_an_alert_and_fail_the_run(run, monkeypatch, tmp_path):
    monkeypatch.setattr(SubjectGroup, "step", fail)
    with pytest.raises(PulsewardError, match=r"No subject actor has ever worked.*ZeroDivisionError"):
        run(2)
    assert any("Trouble with measuring" in message for message in run.alerts)
    assert (run.loads[-1].skipped_faces > 0, run.loads[-1].is_flowing) == (True, False)
    with open_database(tmp_path / "r.db") as database:
        assert [each.state for each in list_sessions(database)] == ["failed"]


@pytest.mark.parametrize(
    ("role", "method", "title"),
    [
        (Registry, "assign", "The registry"),
        (SubjectGroup, "step", "A subject actor"),
        (CameraActor, "advance", "Camera cot"),
        (RecorderActor, "write", "The recorder"),
    ],
)
def test_one_exception_in_any_actor_gives_an_alert_and_a_traceback(run, monkeypatch, caplog, role, method, title):
    usual, failures = getattr(role, method), [fail]

    @wraps(usual)
    def fail_once(*arguments):
        return (failures.pop() if failures else usual)(*arguments)

    def until_alerted_and_measuring(snapshot):
        alerts = [each for each in snapshot.alerts if "with an actor" in each.message and title in each.message]
        if alerts and snapshot.readings:
            raise LookupError("done")

    monkeypatch.setattr(role, method, fail_once)
    with pytest.raises(LookupError, match="done"):
        run(60, show=until_alerted_and_measuring)
    (trace,) = [record.trace for record in caplog.records if hasattr(record, "trace")]
    assert "in fail_once" in trace


def test_an_endless_run_gives_up_when_its_cameras_never_work(run, monkeypatch):
    monkeypatch.setattr(run_loop, "GIVE_UP_S", 2)
    monkeypatch.setattr(CameraActor, "__init__", fail)
    with pytest.raises(PulsewardError, match="No camera actor has ever worked"):
        run(None)
    assert any("Trouble with capturing" in message for message in run.alerts)


def test_a_batch_that_cannot_be_fetched_counts_as_its_cameras_dropped_frames(run, monkeypatch, tmp_path):
    monkeypatch.setattr(Fetcher, "fetch", lambda *_: {})
    run(2)
    with open_database(tmp_path / "r.db") as database:
        assert sum(span.dropped for span in camera_history(database, Selection())) >= 9
    assert run.loads[-1].restarts == 0


def test_seconds_that_are_skipped_to_catch_up_are_counted(run, monkeypatch):
    monkeypatch.setattr(timeouts, "MOST_LAG", -1)
    run(2)
    assert [load.skipped_seconds for load in run.loads] == [1, 2]
    assert any("overloaded" in message for message in run.alerts)


def test_each_second_is_in_the_queues_file_when_it_is_shown(run, monkeypatch, tmp_path):
    monkeypatch.setattr("storage.queue.queue.SAVE_WAIT_S", 120)
    monkeypatch.setattr(Writer, "pump", lambda *_: None)  # so that nothing leaves the queue
    spool, saved = tmp_path / "spool", []
    with Queue(spool, ["cot"]) as queue:
        run(2, queue, lambda _: saved.append(saved_seconds(spool)))
    assert saved == [[1], [1, 2]]
    assert not spool.exists()


def test_a_replaced_actor_stays_among_the_trouble(monkeypatch):
    monkeypatch.setattr("cluster.running.supervision.SHOWN_S", 600)
    threads = Threads()
    slot = threads.spawn("The recorder", RecorderActor, lambda _: ("unused.db", None), Where.HERE, 600)
    threads.until_ready()
    threads.actors[0].kill()
    slot.call(RecorderActor.write, None)
    threads.until(lambda: slot.generation and slot.ready)
    assert list(threads.trouble()) == ["The recorder died; it was replaced."]


def test_a_replay_has_no_queue_on_disk(tmp_path):
    config = Config.model_validate({"cameras": {"cot": {"source": "a.avi"}}})
    with open_queue(RunPlan("replay", config, config.settings(), str(tmp_path / "r.db"))) as queue:
        queue.put("lane", "key", {})
        queue.flush()
        assert (queue.folder, list(tmp_path.iterdir())) == (None, [])


def test_a_camera_obeys_the_governor_and_says_when_it_is_shed(tmp_path, monkeypatch):
    scene = Scene([Person(Heart(72), size=64)], seconds=2, width=128, height=128)
    camera = {"source": str(write_video(scene, tmp_path / "a.avi")), "loop": True, "max_lag_s": 30}
    rules = {"down": {"when": "offline", "for_s": 1}}
    config = Config.model_validate({"cameras": {"cot": camera}, "alerts": rules})
    plan = live_plan(config, config.settings(), str(tmp_path / "r.db"), 120, None, None)
    running = run_loop.RunLoop(plan, Threads(), StopRequest(), Batches(Queue()))
    (link,), pushed, frugal, shown = running._links, [], [], []
    push = CameraPipeline.push
    monkeypatch.setattr(Governor, "step", lambda *_: None)
    monkeypatch.setattr(CameraPipeline, "push", lambda self, frame: pushed.append(frame.time_s) or push(self, frame))
    monkeypatch.setattr(CameraPipeline, "set_frugal", lambda _, value: frugal.append(value))

    def script():
        link.effort = Effort.FPS_10
        while len(pushed) < 10 or np.diff(pushed[-10:]).min() < 0.09:
            yield
        assert frugal[-1]
        link.effort = Effort.SHED
        while link.health.state != "shed" or not shown[-1].alerts:
            yield
        assert "capture" not in [thread.name for thread in set(threading.enumerate()) - threads]
        assert "these cameras are shed, and measure nobody: cot." in shown[-1].trouble[0]
        assert shown[-1].cameras[0].state == "shed"
        assert "overloaded" in shown[-1].alerts[0].message
        link.effort, shed_at = Effort.FULL, shown[-1].second
        while not (shown[-1].readings and shown[-1].second > shed_at + 1) or np.diff(pushed[-10:]).max() > 0.04:
            yield
        counts = [snapshot.cameras[0].frames for snapshot in shown]
        assert counts == sorted(counts)
        assert not frugal[-1]

    steps, threads = script(), set(threading.enumerate())
    running.await_actors()
    try:
        with pytest.raises(LookupError, match="done"):
            hold_session(plan, None, running, partial(follow, steps, shown), RunTotals(""), Watchdog())
    finally:
        running.close_cameras()


def follow(steps, shown, snapshot):
    shown.append(snapshot)
    if next(steps, "done"):
        raise LookupError("done")


def test_a_blind_camera_says_so_and_the_next_run_does_not_call_its_bed_empty(tmp_path, monkeypatch):
    monkeypatch.setattr(presence, "QUIET_S", 1)

    def run_until(scene, is_done):
        source = str(write_video(scene, tmp_path / "a.avi"))
        camera = {
            "source": source,
            "loop": True,
            "max_lag_s": 30,
            "zones": {"bed": [[0, 0], [128, 0], [128, 128], [0, 128]]},
        }
        config = Config.model_validate(
            {"cameras": {"cot": camera}, "alerts": {"down": {"when": "offline", "for_s": 1}}}
        )
        plan, shown = live_plan(config, config.settings(), str(tmp_path / "r.db"), 120, None, None), []

        def show(snapshot):
            shown.append(snapshot)
            if is_done(snapshot):
                raise LookupError("done")

        with open_queue(plan) as queue:
            running = run_loop.RunLoop(plan, Threads(), StopRequest(), Batches(queue))
            running.await_actors()
            with pytest.raises(LookupError, match="done"):
                hold_session(plan, None, running, show, RunTotals(""), Watchdog())
            running.close_cameras()
        return shown

    small = {"seconds": 8, "fps": 10, "width": 128, "height": 128}
    dark = Scene([Person(Heart(72), size=64)], faults=[Fault("dark", [(2, 99)], strength=4)], **small)
    *_, last = run_until(dark, lambda snapshot: any("too dark" in each.message for each in snapshot.alerts))
    assert [(each.state, each.detail) for each in last.cameras] == [
        ("blind", "The picture is too dark to see anything.")
    ]
    assert [(each.presence, each.was_occupied) for each in last.zones] == [("unknown", True)]

    shown = run_until(Scene([], furnished=True, **small), lambda snapshot: snapshot.cameras[0].frames >= 40)
    assert {zone.presence for snapshot in shown for zone in snapshot.zones} == {"unknown"}
