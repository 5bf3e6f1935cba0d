import os
import re
import signal
import socket
import sys
from collections import defaultdict

import pytest

from pulseward.simulation import Person, Scene, write_video
from storage.access.accounts import add_token
from storage.access.roles import Role
from storage.database import open_database
from tests.cli.web.served import Client
from tests.cluster.live.runs import Run, as_shown, http_camera, listed, query, write_config
from tests.cluster.live.tracing import addresses_in, strace
from tests.cluster.outlets.receivers import free_port, web_server
from tests.support import assert_refused, pulseward

LEFT_HALF = [[0, 0], [128, 0], [128, 144], [0, 144]]
FAST = {"fast": {"when": "above", "bpm": 110, "for_s": 2}}
FAILING_REGISTRY = """
import os
from pulseward.subjects.registry import Registry
def assign(*arguments, usual=Registry.assign):
    if os.path.exists({flag!r}):
        raise ZeroDivisionError("made to fail")
    return usual(*arguments)
Registry.assign = assign
"""


def test_the_demo_is_right_and_ray_contacts_nobody(tmp_path, machines):
    (machine, neighbour), trace = machines, tmp_path / "trace"
    child = f"import socket; socket.socket().connect_ex(({neighbour.address!r}, 80))"
    machine.run(*strace(tmp_path / "control"), "sh", "-c", '"$0" -c "$1"; true', sys.executable, child)
    assert addresses_in(tmp_path / "control") == {(neighbour.address, 80)}

    demo = "demo", "--seconds", 36, "--db", tmp_path / "demo.db"
    with Run(tmp_path, *demo, prefix=[*machine.enter, *strace(trace)]) as run:
        run.until(lambda: run.actors("DashboardAgent") and run.actors("RuntimeEnvAgent"))  # so they are traced too
        for second in (12, 24):
            run.until(lambda second=second: run.second >= second)
        assert run.end() == 0, run.describe()
    addresses = addresses_in(trace)
    assert len(addresses) > 5
    assert {host for host, _ in addresses} <= {"127.0.0.1", "::1"}
    assert not {port for _, port in addresses} & {53, 80, 443}

    shown = run.shown
    rated = [each for each in shown if each.bpm]
    assert len(rated) > 100
    assert all(abs(each.bpm - each.true_bpm) < 5 for each in rated)
    last = [each for each in shown if each.second == 36]
    assert (len(last), sum(bool(each.bpm) for each in last)) == (5, 4)  # of six faces: four people and a photograph
    cameras = defaultdict(set)
    for row in query(tmp_path / "demo.db"):
        cameras[row["subject"]].add(row["camera"])
    assert sorted(map(len, cameras.values())) == [1, 1, 1, 1, 2]


def test_a_recording_replays_to_the_live_readings_and_alerts_are_sent_only_when_asked(tmp_path, cameras):
    cameras["left"]["zones"] = {"bed-1": LEFT_HALF}
    for camera in cameras.values():
        camera["max_lag_s"] = 30
    database, folder = tmp_path / "readings.db", tmp_path / "night"
    with web_server() as receiver:
        config = write_config(tmp_path, cameras=cameras, alerts=FAST, webhook={"url": receiver.url})
        with Run(tmp_path, "run", config, "--seconds", 14, "--record", "night") as run:
            run.assert_clean_end(None)
        assert "ALERT fast" in run.output
        assert "TROUBLE Camera" not in run.output
        assert [(post["event"], post["replay"]) for post in receiver.posts] == [("opened", False), ("closed", False)]

        assert pulseward("replay", folder, "--config", config).returncode == 0
        assert len(receiver.posts) == 2
        assert pulseward("replay", folder, "--config", config, "--send-alerts", "--from", 2, "--to", 13).returncode == 0
        assert [post["replay"] for post in receiver.posts[2:]] == [True, True]

    live, again, part = ([{**row, "session": ""} for row in query(database, "--session", n)] for n in (1, 2, 3))
    assert live == again
    assert len(live) == 3 * 14
    assert {round(float(row["bpm"]) / 6) * 6 for row in live if row["subject"] == "bed-1" and row["bpm"]} == {72}
    assert {row["timestamp"] for row in part} == {row["timestamp"] for row in live if 2 < float(row["time_s"]) <= 13}
    assert sorted(alert["session"] for alert in listed("alerts", database)) == ["1", "2", "3"]


def test_cameras_fail_alone_the_board_is_served_and_the_users_own_modules_hide_nothing(tmp_path, cameras):
    with open_database(tmp_path / "readings.db", create=True) as database:
        api = Client(free_port()).as_token(add_token(database, "pager", Role.VIEWER))
    left = {**cameras["left"], "zones": {"bed-1": LEFT_HALF}, "max_lag_s": 30}
    (tmp_path / "cli").mkdir()
    for name in ("storage.py", "actors.py", "cluster.py", "pulseward.py", "numpy.py", "cli/__init__.py"):
        (tmp_path / name).write_text("raise SystemExit('this is not yours')")
    with http_camera() as url, socket.create_server(("127.0.0.1", 0)) as silent:
        mute = f"http://nurse:hunter2@127.0.0.1:{silent.getsockname()[1]}/"
        more = {"web": {"source": url, "max_lag_s": 30}, "mute": {"source": mute, "timeout_s": 2}}
        config = write_config(tmp_path, cameras={"left": left, **more}, web={"port": api.port})
        with Run(tmp_path, "run", config) as run:
            run.until_printed("camera mute  offline")
            run.until(lambda: {each.camera for each in run.shown} == {"left", "web"})
            assert api.url in run.errors
            run.until(lambda: any(tile["presence"] == "occupied" for tile in api.json("/api/v1/board")["tiles"]))
            for actor in run.actors("SubjectActor"):
                assert not [each.path for each in actor.memory_maps() if re.search("/(cv2|av|scipy)/", each.path)]
            run.assert_clean_end(signal.SIGINT, said=("The", "Starting", "Session"))
    assert "hunter2" not in run.output
    assert as_shown(query(tmp_path / "readings.db")) == sorted(run.shown)
    assert listed("sessions", tmp_path / "readings.db")[0]["state"] == "finished"


def test_a_run_outlives_an_exception_in_the_registry_and_logs_its_traceback(tmp_path, cameras):
    flag = tmp_path / "failing"
    (tmp_path / "sitecustomize.py").write_text(FAILING_REGISTRY.format(flag=str(flag)))
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])}
    config = write_config(tmp_path, cameras={"right": {**cameras["right"], "max_lag_s": 30}})
    with Run(tmp_path, "run", config, env=env) as run:
        run.until(lambda: run.shown)
        flag.touch()
        run.until_printed("TROUBLE The registry failed in sitecustomize.py")
        failed = run.second
        run.until(lambda: run.second > failed + 1)
        flag.unlink()
        run.assert_clean_end()
    trace = r"(?s)ERROR   Traceback.*actors/remote.py.*actors/registry.py.*ERROR   ZeroDivisionError: made to fail"
    assert re.search(trace, run.errors)
    assert {each.subject for each in run.shown} == {"person-1"}
    assert as_shown(query(tmp_path / "readings.db")) == sorted(run.shown)


def test_a_run_ends_when_its_method_can_use_no_camera(tmp_path):
    mono = write_video(Scene([Person(None)], seconds=2, fps=10, width=160, height=128, mono=True), tmp_path / "a.avi")
    config = write_config(tmp_path, cameras={"cot": {"source": str(mono), "loop": True}})
    assert_refused(pulseward("run", config, "--method", "pos"), "Camera cot", "colour")


def test_a_signal_during_the_start_leaves_nothing(tmp_path):
    with Run(tmp_path, "demo") as run:
        run.until(lambda: len(run.process.children(recursive=True)) > 1)
        assert run.end(signal.SIGTERM) == 0
        assert not run.survivors()
    assert "Traceback" not in run.errors


@pytest.mark.parametrize(
    ("camera", "flags", "words"),
    [
        ({"source": "gone.mkv"}, [], ["gone.mkv"]),
        ({"node": "elsewhere"}, [], ["elsewhere", "--address"]),
        ({}, ["--seconds", "nan"], ["--seconds"]),
        ({}, ["--record", "."], ["not an empty folder"]),
        ({}, ["--detector", "yolo"], ["model"]),
        ({}, ["--address", "auto"], ["in no cluster"]),
        ({}, ["--address", "ray://host:10001"], ["HOST:PORT"]),
        ({}, ["--address", "127.0.0.1:{port}"], ["No cluster answers"]),
    ],
)
def test_bad_input_is_refused_before_anything_is_stored(tmp_path, cameras, monkeypatch, camera, flags, words):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    config = write_config(tmp_path, cameras={"left": cameras["left"] | camera})
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        flags = [flag.format(port=deaf.getsockname()[1]) for flag in flags]
        assert_refused(pulseward("run", config, *flags, cwd=tmp_path), *words)
    assert not (tmp_path / "readings.db").exists()
