import signal
import socket
import subprocess

import numpy as np
import pytest

from pulseward.sources.recording.reader import open_recording
from tests.engine.sources.footage import even, number_of, numbered, times_of, wait_for, write_clip
from tests.support import PULSEWARD, assert_refused, pulseward, require

pytestmark = pytest.mark.filterwarnings("ignore::pulseward.errors.PulsewardWarning")
LEFT = "  left: {source: clip.mkv, loop: true, max_lag_s: 60, zones: {bed-1: [[0, 0], [40, 0], [0, 40]]}}\n"


@pytest.fixture
def config(tmp_path):
    write_clip(tmp_path / "clip.mkv", even(1, 20), rate=20)
    (tmp_path / "ward.yaml").write_text(f"cameras:\n{LEFT}")
    return tmp_path / "ward.yaml"


def intact_frames(folder):
    frames = list(open_recording(folder).frames("left"))
    assert times_of(frames) == pytest.approx(np.arange(len(frames)) / 20)
    assert all(np.array_equal(frame.pixels, numbered(index % 20)) for index, frame in enumerate(frames))
    return frames


def indexed(folder):
    return sum(path.read_bytes().count(b"\n") - 1 for path in folder.glob("left/*.jsonl"))


def test_cameras_are_recorded_on_one_clock_with_their_zones(config, tmp_path):
    config.write_text(f"cameras:\n{LEFT}  right: {{source: clip.mkv, offset_s: 0.5, max_lag_s: 60}}\n")
    result = pulseward("record", config, tmp_path / "take", "--seconds", 1.22)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines()[1].split() == ["left", "1.2", "25", "0", "0"]
    assert len(intact_frames(tmp_path / "take")) == 25
    recording = open_recording(tmp_path / "take")
    first = next(recording.frames("right"))
    assert (number_of(first), first.time_s, list(recording.layouts["left"].zones)) == (0, 0.5, ["bed-1"])
    assert_refused(pulseward("record", config, tmp_path / "take"), "not an empty folder")


@pytest.mark.parametrize(("number", "code", "most_lost"), [(signal.SIGKILL, -9, 1), (signal.SIGTERM, 0, 0)])
def test_a_killed_recorder_loses_at_most_one_frame(config, tmp_path, number, code, most_lost):
    folder = tmp_path / "take"
    with subprocess.Popen([*PULSEWARD, "record", config, folder]) as recorder:
        try:
            wait_for(lambda: indexed(folder) > 20)
        finally:
            recorder.send_signal(number)
    assert recorder.returncode == code
    assert len(intact_frames(folder)) >= indexed(folder) - most_lost >= 20


def test_a_full_disk_ends_the_recording_and_keeps_what_fitted(config, tmp_path):
    disk, unshare = tmp_path / "disk", ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    disk.mkdir()
    mount = 'mount -t tmpfs -o size=256k tmpfs "$1"'
    allowed = subprocess.run([*unshare, mount, "sh", disk], capture_output=True, check=False).returncode == 0
    require(allowed, "a mount namespace")
    script = f'{mount} && "$2" record "$3" "$1/take"; code=$?; cp -r "$1/take" "$4"; exit $code'
    words = [*unshare, script, "sh", disk, *PULSEWARD, config, tmp_path / "copy"]
    assert_refused(subprocess.run(words, capture_output=True, text=True, timeout=120, check=False), "No space left")
    assert len(intact_frames(tmp_path / "copy")) >= indexed(tmp_path / "copy") - 1 > 10


def test_a_dead_camera_is_reported_without_its_password_and_stops_no_other(config, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        source = f"rtsp://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/ward"
        config.write_text(f"cameras:\n{LEFT}  door: {{source: '{source}'}}\n")
        result = pulseward("record", config, tmp_path / "take", "--seconds", 0.52)
    assert_refused(result, "Nothing was recorded from door")
    assert len(intact_frames(tmp_path / "take")) == 11
    assert "hunter2" not in result.stdout + result.stderr + (tmp_path / "take/manifest.json").read_text()
