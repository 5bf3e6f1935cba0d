"""Installs Pulseward as a user does, with pipx and without constraints, and runs its main job.

It downloads every library, so `make test` leaves it out. `make install-check` runs it on each Python in $PYTHONS. The
git URL gives the last commit, and the wheel the files as they are. The commands run where there is only loopback.
"""

import csv
import os
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import pytest

from pulseward.simulation import Heart, Person, Scene, write_video
from tests.cluster.live.namespaces import Machine, can_unshare
from tests.engine.sources.test_rtsp import PASSWORD, Server, require_rtsp_server
from tests.support import ROOT, require, shared

PYTHONS = os.environ.get("PYTHONS", "").split() or [sys.executable]
PATIENCE_S = 900
CAMERA_BPM = 84


def output(*words, **options):
    result = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE_S, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def machine():
    require(can_unshare(), "network namespaces, util-linux and iproute2")
    with Machine("127.0.0.1") as alone:
        yield alone


@pytest.fixture(scope="module", params=PYTHONS, ids=lambda python: Path(python).name)
def python(request):
    return request.param


@pytest.fixture(scope="module", params=["from_git", "from_wheel"])
def installed(request, python, tmp_path_factory, machine):
    """Runs the installed command, and gives its output."""
    home = tmp_path_factory.mktemp("pipx")
    if request.param == "from_git":
        package = f"git+{ROOT.as_uri()}@{output('git', '-C', ROOT, 'rev-parse', 'HEAD').strip()}"
    else:
        output(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", home, ROOT)
        [package] = home.glob("*.whl")
    environment = {name: value for name, value in os.environ.items() if name not in ("PIP_CONSTRAINT", "PYTHONPATH")}
    environment |= {name: str(home / name) for name in ("PIPX_HOME", "PIPX_BIN_DIR", "PIPX_MAN_DIR", "XDG_STATE_HOME")}
    pipx = [sys.executable, "-m", "pipx"]
    quickly = ["--skip-maintenance", "--pip-args=--no-compile"]
    output(*pipx, "install", "--backend", "pip", *quickly, "--python", python, package, env=environment, cwd=home)
    print(output(*pipx, "runpip", "pulseward", "freeze", env=environment))
    command = Path(environment["PIPX_BIN_DIR"], "pulseward")
    yield lambda *arguments: output(*machine.enter, command, *arguments, env=environment)
    shutil.rmtree(home)


@pytest.fixture(scope="module")
def simulated_clip(tmp_path_factory):
    scene = Scene([Person(Heart(CAMERA_BPM, variation=0), pulse=0.004)], seconds=30, fps=15, width=160, height=160)
    return write_video(scene, tmp_path_factory.mktemp("camera") / "clip.mkv", mbit=2)


@pytest.fixture
def footage():
    return shared("data", "real", "real-turning.mkv")


def rates(text):
    """The rate of each second that has one."""
    return {float(row["time_s"]): float(row["bpm"]) for row in csv.DictReader(text.splitlines()) if row["bpm"]}


def assert_like_the_oximeter(measured):
    truth = rates(shared("data", "real", "real-turning.truth.csv").read_text())
    errors = [
        abs(bpm - statistics.mean(true for time_s, true in truth.items() if second - 10 < time_s <= second))
        for second, bpm in measured.items()
    ]
    print(f"{len(errors)} rates; the worst is {max(errors, default=0):.1f} bpm off")
    assert len(errors) >= 45  # of 59 s, of which the first are for warming up
    assert max(errors) <= 5


def test_analyze_measures_real_footage(footage, installed):
    assert_like_the_oximeter(rates(installed("analyze", footage, "--format", "csv")))


def test_replay_stores_the_rates_of_real_footage(footage, installed, tmp_path):
    installed("replay", footage, "--db", tmp_path / "ward.db")
    assert_like_the_oximeter(rates(installed("query", "--db", tmp_path / "ward.db", "--format", "csv")))


def test_run_measures_an_rtsp_camera(installed, machine, simulated_clip, tmp_path):
    require_rtsp_server()
    camera = Server(simulated_clip, machine.enter)
    camera.start()
    try:
        source = f"source: 'rtsp://127.0.0.1:{camera.port}/ward', user: nurse, password: '{PASSWORD}', max_lag_s: 30"
        (tmp_path / "ward.yaml").write_text(f"database: ward.db\ncameras:\n  ward: {{{source}}}\n")
        installed("run", tmp_path / "ward.yaml", "--seconds", "20")
    finally:
        camera.stop()
    measured = list(rates(installed("query", "--db", tmp_path / "ward.db", "--format", "csv")).values())
    print(measured)
    assert len(measured) >= 5
    assert measured == pytest.approx([CAMERA_BPM] * len(measured), abs=3)
