import re
import socket
import stat
from dataclasses import replace
from importlib.util import find_spec

import av
import cv2
import pytest

from cli.probe import probe_cameras
from pulseward import Layout, Settings, analyze
from pulseward.simulation import Heart, Night, Person, Scene, write_video
from pulseward.sources.spec import SourceSpec
from tests.support import pulseward, require

SCENE = Scene([Person(Heart(70))], seconds=1, fps=20)
LEFT, RIGHT = ((0, 0), (160, 0), (160, 240), (0, 240)), ((160, 0), (320, 0), (320, 240), (160, 240))


def probed(capsys, spec, layout=None, snapshots=None, name="left"):
    assert probe_cameras({name: (spec, layout or Layout())}, Settings(), snapshots)
    return capsys.readouterr().out


def test_a_good_view_is_described_and_drawn(tmp_path, capsys):
    scene = replace(SCENE, people=[Person(Heart(70)), Person(None)])
    spec = SourceSpec(str(write_video(scene, tmp_path / "clip.avi")))
    report = probed(capsys, spec, Layout({"bed-1": LEFT}, (RIGHT,)), tmp_path / "views", "../\x1b[31m")
    for expected in ("320x240 8-bit colour, 20.0 fps, 0% lost", "in zone bed-1", "masked", "suits measuring"):
        assert expected in report
    assert [int(width) for width in re.findall(r"face: (\d+) px", report)] == pytest.approx([72, 72], abs=10)
    assert "\x1b" not in report
    assert "night mode" not in report
    [snapshot] = (tmp_path / "views").glob("*.png")
    assert stat.S_IMODE(snapshot.stat().st_mode) == 0o600
    (_, zone_green, zone_red), (_, mask_green, mask_red) = cv2.imread(str(snapshot))[100, [100, 880]].astype(int)
    assert zone_green > zone_red
    assert mask_red > mask_green


@pytest.mark.parametrize(
    ("change", "crf", "advice"),
    [
        ({"exposure": 0.15}, None, "is dark"),
        ({"exposure": 2}, None, "is clipped"),
        ({"people": [Person(Heart(70), size=36)]}, None, "Move the camera closer"),
        ({"people": []}, None, "No face"),
        ({"fps": 8}, None, "frame rate is low"),
        ({"lost": 0.3}, 5, "being lost"),
        ({}, 35, "heavily compressed"),
        ({"width": 150}, None, "Zone 'far' lies outside"),
    ],
)
def test_each_fault_has_its_advice(tmp_path, capsys, change, crf, advice):
    path = write_video(replace(SCENE, **change), tmp_path / ("clip.mkv" if crf else "clip.avi"), crf=crf)
    assert advice in probed(capsys, SourceSpec(str(path)), Layout({"far": RIGHT}))


def test_a_patient_who_lies_sideways_at_night_is_found(tmp_path, capsys):
    scene = replace(SCENE, people=[Person(Heart(70), roll=90)], night=Night(tint=(1, 0.75, 0.95)))
    report = probed(capsys, SourceSpec(str(write_video(scene, tmp_path / "clip.avi"))))
    assert [int(width) for width in re.findall(r"face: (\d+) px", report)] == pytest.approx([72], abs=12)
    assert "night mode" in report


def test_the_bit_rate_that_it_asks_for_brings_the_pulse_back(tmp_path, capsys):
    scene = replace(SCENE, seconds=14, width=192, height=160)

    def streamed(mbit_s):
        path, bits = tmp_path / f"{mbit_s}.mkv", str(round(mbit_s * 1e6))
        with av.open(str(path), "w") as file:
            options = {"b": bits, "maxrate": bits, "bufsize": bits, "g": "40", "bf": "0", "threads": "1"}
            stream = file.add_stream("libx264", 20, options, width=scene.width, height=scene.height)
            for picture in [*(av.VideoFrame.from_ndarray(frame.pixels, "rgb24") for frame in scene.frames()), None]:
                file.mux(stream.encode(picture))
        return path

    poor = streamed(0.02)
    needed = float(re.search(r"needs about ([\d.]+\d)", probed(capsys, SourceSpec(str(poor))))[1])
    assert not any(reading.bpm for reading in analyze(poor))
    assert list(analyze(streamed(needed)))[-1].bpm == pytest.approx(70, abs=5)


def test_a_device_is_watched_live_and_its_warnings_are_passed_on(monkeypatch, capsys):
    require(find_spec("pypylon"), "pypylon")
    monkeypatch.setenv("PYLON_CAMEMU", "2")
    report = probed(capsys, SourceSpec("basler:0815-0001", fps=20, gain=99, area=(0, 0, 96, 64), pixel_format="Mono12"))
    assert "96x64 16-bit mono" in report
    assert "did not take gain 99" in report


def test_a_camera_without_pictures_fails_the_probe(capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        spec = SourceSpec(f"rtsp://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/")
        assert not probe_cameras({"door": (spec, Layout())}, Settings(), None)
    report = capsys.readouterr().out
    assert "Connection refused" in report
    assert "hunter2" not in report


def test_check_runs_the_probe(tmp_path):
    write_video(SCENE, tmp_path / "clip.avi")
    (tmp_path / "ward.yaml").write_text("cameras:\n  left: {source: clip.avi}\n")
    result = pulseward("check", tmp_path / "ward.yaml", "--probe", "--snapshots", tmp_path / "views")
    assert (result.returncode, "20.0 fps" in result.stdout) == (0, True), result.stderr
    assert (tmp_path / "views/left.png").exists()
