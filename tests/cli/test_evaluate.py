import csv
import json
from itertools import pairwise

import cv2
import pytest

from pulseward.simulation import Heart, Person, Scene, Wave, write_video
from tests.engine.evaluation.sensors import scene, table, write_pure, write_ubfc
from tests.support import assert_refused, in_process, pulseward

LEFT, RIGHT = Heart(66), Heart(96)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Two people, of whom the right one is nearer, and a sensor on each."""
    folder = tmp_path_factory.mktemp("pair")
    write_video(scene(Person(LEFT, size=60, pulse=0.002), Person(RIGHT, pulse=0.002)), folder / "two.avi")
    (folder / "left.csv").write_text(table("time_s,ppg", "{t:.3f},{wave}", hz=60, heart=LEFT, seconds=15))
    (folder / "right.csv").write_text(table("time_s,bpm", "{t},{bpm:.1f}", heart=RIGHT, seconds=15))
    return folder


@pytest.fixture(scope="module")
def data_set(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    write_ubfc(folder / "subject2", 62)
    write_ubfc(folder / "subject10", 104, "gtdump.xmp")
    write_pure(folder / "01-01" / "01-01", 84)
    (folder / "subject3").mkdir()
    (folder / "subject3" / "vid.avi").write_text("not a video")
    (folder / "subject3" / "ground_truth.txt").write_text((folder / "subject2" / "ground_truth.txt").read_text())
    return folder


@pytest.fixture(scope="module")
def in_one_process(data_set):
    return pulseward("evaluate", data_set, "--method", "pos", "--format", "csv", "--workers", 1)


def test_the_largest_face_counts_and_plots_are_saved(pair, tmp_path):
    result = pulseward(
        "evaluate", "two.avi", "--reference", "right.csv", "--format", "json", "--plots", tmp_path / "p", cwd=pair
    )
    (row,) = json.loads(result.stdout)
    assert (row["recording"], row["method"], row["seconds"], row["coverage_pct"]) == ("two", "default", 5, 100)
    assert row["mae"] < 2
    assert "--face" in result.stderr
    for name in ("bland-altman", "error-bands", "rates-two"):
        assert cv2.imread(str(tmp_path / "p" / f"{name}.png")).std() > 10


def test_each_method_meets_the_reference_over_its_own_window(pair):
    methods = ["--method", "chrom", "--method", "pos", "--set", "pos.window_s=6"]
    arguments = ["--reference", "left.csv", "--face", "64,60", "--each-second", "--format", "json", *methods]
    result = pulseward("evaluate", "two.avi", *arguments, cwd=pair)
    assert not result.stderr
    for method, span_s in (("chrom", 10), ("pos", 6)):
        rows = [row for row in json.loads(result.stdout) if row["method"] == method]
        assert [row["time_s"] for row in rows] == list(range(span_s, 15))
        true_bpm = [LEFT.true_bpm(row["time_s"], span_s) for row in rows]
        assert [row["reference_bpm"] for row in rows] == pytest.approx(true_bpm, abs=0.4)
        assert rows[-1]["bpm"] == pytest.approx(true_bpm[-1], abs=4)


def test_a_data_set_is_pooled_and_a_bad_recording_stops_no_other(in_one_process):
    rows = list(csv.DictReader(in_one_process.stdout.splitlines()))
    assert [row["recording"] for row in rows] == ["01-01", "subject2", "subject10", "(all)"]
    assert [int(row["seconds"]) for row in rows] == [5, 5, 5, 15]
    assert float(rows[-1]["mae"]) < 2
    assert float(rows[-1]["r"]) > 0.99
    assert_refused(in_one_process, "subject3/vid.avi", "1 of 4 recordings")


def test_ray_tasks_give_the_same_figures(data_set, in_one_process):
    result = pulseward("evaluate", ".", "--method", "pos", "--format", "csv", "--workers", 2, cwd=data_set)
    assert (result.stdout, result.stderr) == (in_one_process.stdout, in_one_process.stderr)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("two.avi", ["two.avi", "--reference"]),
        (".", ["no recordings"]),
        ("gone.avi --reference left.csv", ["gone.avi", "no such file"]),
        ("two.avi --reference two.avi", ["two.avi", "not a text file"]),
        ("two.avi --reference left.csv --offset 100", ["left.csv", "outside the footage"]),
        ("two.avi --reference left.csv --method defualt", ["Did you mean 'default'"]),
        ("two.avi --reference left.csv --face left", ["X,Y"]),
    ],
)
def test_bad_input_is_refused(pair, arguments, words, monkeypatch):
    monkeypatch.chdir(pair)
    result = in_process("evaluate", *arguments.split())
    assert_refused(result, *words)
    assert not result.stdout


def test_variability_is_compared_with_rr_intervals(tmp_path):
    heart = Heart(Wave(4, 0.25, mean=66), harmonic=0.5)
    write_video(Scene([Person(heart, pulse=0.003)], seconds=64, fps=15, width=128, height=128), tmp_path / "a.avi")
    beats_s = heart.beat_times(0, 66)
    (tmp_path / "rr.csv").write_text("\n".join(["rr_ms", *(f"{1000 * (b - a):.0f}" for a, b in pairwise(beats_s))]))
    result = pulseward(
        "evaluate", "a.avi", "--reference", "rr.csv", "--vital", "rmssd", "--format", "json", cwd=tmp_path
    )
    (row,) = json.loads(result.stdout)
    assert (row["seconds"], row["coverage_pct"]) == (5, 100)
    assert row["mae"] < 8
    assert_refused(pulseward("evaluate", "a.avi", "--reference", "rr.csv", "--vital", "rhythm", cwd=tmp_path), "rmssd")
