import csv
import io
import json
import subprocess

import numpy as np
import pytest

from pulseward import analyze
from pulseward.records import COLUMNS
from pulseward.simulation import Fault, Heart, Person, Scene, write_video
from pulseward.sources.files.opening import read_frames
from tests.engine.tracking.watching import BED, BEDSIDE, bedroom, goes_to_bed, person
from tests.support import PULSEWARD, assert_refused, in_process, pulseward


def clip(path, people, seconds):
    return write_video(Scene(people, seconds=seconds, fps=20, width=160, height=140), path)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return clip(tmp_path_factory.mktemp("clips") / "ward.avi", [Person(Heart(72))], 12)


@pytest.fixture(scope="module")
def expected(video):
    return [reading.row() for reading in analyze(video)]


@pytest.fixture(scope="module")
def table(video):
    return pulseward("analyze", video).stdout


def test_every_format_gives_the_engines_readings(video, expected, table):
    assert expected[-1]["bpm"] == pytest.approx(72, abs=3)
    assert [row["window_s"] for row in (expected[0], expected[-1])] == [None, 10]
    assert json.loads(in_process("analyze", video, "--format", "json").stdout) == expected
    result = pulseward("analyze", video, "--format", "csv")
    header, *rows = csv.reader(io.StringIO(result.stdout))
    assert (tuple(header), result.stderr) == (COLUMNS, "")
    assert rows == [["" if value is None else str(value) for value in row.values()] for row in expected]
    assert str(expected[-1]["bpm"]) in table.splitlines()[-1]


@pytest.mark.parametrize("camera", ["ward: {source: rtsp://ward.example/1", "window: {source: VIDEO"])
def test_a_config_gives_zones_and_settings_and_flags_go_over_it(video, tmp_path, camera):
    config, zones = tmp_path / "ward.yaml", "zones: {bed-1: [[0, 0], [160, 0], [160, 140], [0, 140]]}"
    cameras = f"cameras:\n  {camera.replace('VIDEO', str(video))}, {zones}}}\n"
    config.write_text(f"method: pos\noptions: {{window_s: 6}}\ndetector: haar\n{cameras}")
    result = in_process("analyze", video, "--config", config, "--detector", "yunet", "--format", "json")
    last = json.loads(result.stdout)[-1]
    assert (last["camera"], last["subject"], last["stay"], last["window_s"]) == (camera.split(":")[0], "bed-1", 1, 6)


def test_pictures_and_waves_are_saved_beside_the_readings(video, table, tmp_path):
    result = pulseward("analyze", video, "--annotate", tmp_path / "a.mp4", "--waveform", tmp_path / "w.csv")
    assert result.stdout == table
    assert (tmp_path / "a.mp4").stat().st_size > 1000
    assert len((tmp_path / "w.csv").read_text().splitlines()) > 100


def test_beats_are_saved(video, tmp_path):
    result = in_process("analyze", video, "--beats", tmp_path / "b.csv", "--format", "csv")
    bpm = float(list(csv.DictReader(result.stdout.splitlines()))[-1]["bpm"])
    first, *later = csv.DictReader((tmp_path / "b.csv").read_text().splitlines())
    assert (list(first), first["interval_ms"]) == (["time_s", "subject", "quality", "interval_ms"], "")
    assert len(later) >= 6
    assert [int(row["interval_ms"]) for row in later] == pytest.approx([60_000 / bpm] * len(later), rel=0.15)


@pytest.mark.parametrize(("content", "cause"), [(None, "no such"), (b"", "empty"), (b"a list\n" * 99, "not a video")])
def test_a_bad_file_gets_one_line(tmp_path, content, cause):
    path = tmp_path / "bad.mp4"
    if content is not None:
        path.write_bytes(content)
    result = pulseward("analyze", path)
    assert_refused(result, path, cause)
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)


@pytest.mark.parametrize(
    ("people", "seconds", "cause"),
    [
        ([Person(Heart(72))], 0.01, "too short (1 frame"),
        ([Person(Heart(72))], 0.5, "too short (10 frames"),
        ([], 6, "no face was found"),
        ([Person(None)], 12, "'no pulse'"),
    ],
)
def test_it_says_why_there_is_no_rate(tmp_path, people, seconds, cause):
    result = in_process("analyze", clip(tmp_path / "clip.avi", people, seconds))
    assert result.returncode == 0
    assert cause in result.stderr


def test_a_file_that_is_cut_off_is_read_up_to_the_cut(video, expected, tmp_path):
    cut = tmp_path / "ward.avi"
    cut.write_bytes(video.read_bytes()[: video.stat().st_size * 4 // 5])
    result = pulseward("analyze", cut, "--format", "json")
    assert result.returncode == 0
    assert result.stderr.startswith("warning: ")
    assert json.loads(result.stdout) == expected[:9]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--method", "gren"], "'green'"),
        (["--set", "clustring=no"], "'clustering'"),
        (["--set", "clustering"], "NAME=VALUE"),
        (["--min-confidence", "80"], "between 0 and 1"),
        (["--detector", "yunett"], "'yunet'"),
        (["--detector-model", "absent.onnx"], "absent.onnx"),
        (["--annotate", "x.mp4", "--waveform", "x.mp4"], "a file each"),
        (["--beats", "x.csv", "--waveform", "x.csv"], "a file each"),
    ],
)
def test_bad_flags_are_explained(video, flags, words):
    assert_refused(in_process("analyze", video, *flags), words)


def test_a_reader_that_stops_early_is_no_error(video):
    with subprocess.Popen([*PULSEWARD, "analyze", video], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_presence_is_printed_and_bodies_are_drawn(tmp_path, video):
    clip = write_video(
        bedroom(person(*goes_to_bed(0)), seconds=20, faults=[Fault("dark", [(14, 99)])]), tmp_path / "a.avi"
    )
    config = tmp_path / "a.yaml"
    config.write_text(json.dumps({"cameras": {"a": {"source": "a.avi", "zones": {"bed": BED.outline}}}}))
    result = in_process(
        "analyze", clip, "--config", config, "--presence", "--format", "json", "--annotate", tmp_path / "b.mp4"
    )
    spans = json.loads(result.stdout)
    assert [span["presence"] for span in spans] == ["unknown", "occupied", "unknown"]
    assert [span["start_s"] for span in spans] == [0, *(span["end_s"] for span in spans[:-1])]
    assert "could not see for 4 s. The picture is too dark" in result.stderr

    red, green, blue = list(read_frames(tmp_path / "b.mp4"))[15].pixels.astype(int).transpose(2, 0, 1)
    rows, columns = np.nonzero((red - green > 60) & (blue - green > 60))
    assert len(rows) > 100
    assert np.median(columns) * 240 / red.shape[1] == pytest.approx(BEDSIDE[0], abs=20)
    assert_refused(in_process("analyze", video, "--presence"), "--presence needs zones")
