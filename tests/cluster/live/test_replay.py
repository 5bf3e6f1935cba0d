import csv
import shutil
import signal
import sqlite3
import subprocess
import sys
from collections import Counter, defaultdict
from contextlib import closing, suppress
from dataclasses import replace
from statistics import mean

import pytest

from pulseward.records import COLUMNS
from pulseward.simulation import Person, Scene, write_video
from tests.cluster.live.runs import Run, as_shown, listed, query, rows_of
from tests.support import assert_refused, pulseward, shared


def measured(rows):
    return sorted([row[column] for column in COLUMNS] for row in rows)


def has_readings(database):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute("SELECT 1 FROM measurements").fetchone()


def test_replay_gives_the_readings_of_analyze_at_any_speed(tmp_path, clips):
    cut = tmp_path / "cut.avi"
    cut.write_bytes(clips["left"].read_bytes()[: clips["left"].stat().st_size * 3 // 4])
    expected = rows_of(pulseward("analyze", cut, "--format", "csv"))
    assert sum(bool(row["bpm"]) for row in expected) > 10
    for session, flags in enumerate(([], ["--speed", 5]), 1):
        result = pulseward("replay", "cut.avi", *flags, cwd=tmp_path)
        assert [line.split()[0] for line in result.stderr.splitlines()] == ["warning:", "Session"]
        assert [line.split()[0] for line in result.stdout.splitlines()] == ["subject", "person-1", "person-2"]
        assert measured(query(tmp_path / "readings.db", "--session", session)) == measured(expected)


def test_files_share_a_clock_from_their_offsets(tmp_path, clips):
    namesake = shutil.copy(clips["right"], tmp_path / "left.avi")
    flags = "--offset", "left=-16", "--offset", "left-2=6.5", "--to", 9
    assert pulseward("replay", clips["left"], namesake, *flags, cwd=tmp_path).returncode == 0
    seen = {(each.camera, each.second) for each in as_shown(query(tmp_path / "readings.db"))}
    assert seen == {("left", 1), ("left", 2), ("left", 3), ("left", 4), ("left-2", 7), ("left-2", 8), ("left-2", 9)}


def test_a_replay_outlives_a_camera_actor_and_stops_at_ctrl_c(tmp_path, clips):
    """At one frame a second the clip lasts five minutes, so the replay cannot end before it is stopped."""
    with Run(tmp_path, "replay", clips["right"], "--fps", 1, "--speed", 1) as run:
        run.until(lambda: has_readings(tmp_path / "readings.db"))
        run.actors("FootageActor")[0].kill()
        run.until(lambda: "was replaced" in run.errors)
        assert run.end(signal.SIGINT) == 130
        assert not run.survivors()
    assert f"{len(query(tmp_path / 'readings.db'))} reading" in run.errors


def test_footage_that_cannot_be_measured_says_why(tmp_path):
    scene = Scene([Person(None)], seconds=2, fps=10, width=160, height=128, mono=True)
    mono, empty = write_video(scene, tmp_path / "mono.avi"), write_video(replace(scene, people=[]), tmp_path / "b.avi")
    assert_refused(pulseward("replay", mono, "--method", "pos", cwd=tmp_path), "Camera mono", "colour")
    assert "no face" in pulseward("replay", empty, cwd=tmp_path).stderr
    assert [session["state"] for session in listed("sessions", tmp_path / "readings.db")] == ["failed", "finished"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["gone.mkv"], ["gone.mkv", "no such file"]),
        (["--speed", "0"], ["--speed"]),
        (["--from", "20"], ["past the end"]),
        (["--from", "5", "--to", "5"], ["--to"]),
        (["--offset", "lft=2"], ["Did you mean 'left'"]),
        (["--offset", "left=1e99"], ["NAME=SECONDS"]),
        (["--send-alerts"], ["--config"]),
    ],
)
def test_bad_input_is_refused_before_anything_is_stored(tmp_path, clips, flags, words):
    assert_refused(pulseward("replay", clips["left"], *flags, cwd=tmp_path), *words)
    assert not (tmp_path / "readings.db").exists()


def test_two_cameras_on_a_ward_give_two_subjects(tmp_path):
    render = [sys.executable, "-B", shared("bench", "scenes.py"), tmp_path, "ward*"]
    subprocess.run(render, check=True, capture_output=True)
    result = pulseward("replay", "ward-left.mkv", "ward-right.mkv", cwd=tmp_path, timeout=600)
    assert result.returncode == 0, result.stderr
    truth = defaultdict(list)
    for camera in ("ward-left", "ward-right"):
        with (tmp_path / f"{camera}.truth.csv").open() as file:
            for row in csv.DictReader(file):
                if row["bpm"]:
                    truth[row["person"]].append((float(row["time_s"]), float(row["bpm"])))

    shown = [each for each in as_shown(query(tmp_path / "readings.db")) if each.second >= 25]
    subjects, seconds = {each.subject for each in shown}, shown[-1].second - 24
    assert len(subjects) == 2
    errors = defaultdict(list)
    for each in filter(lambda each: each.bpm, shown):
        for person, rates in truth.items():
            true_bpm = mean(bpm for time_s, bpm in rates if each.second - 10 < time_s <= each.second)
            errors[each.subject, person].append(abs(each.bpm - true_bpm))
    people = {subject: min(truth, key=lambda person: mean(errors[subject, person])) for subject in subjects}
    assert Counter(people.values()) == Counter(truth.keys())
    for pair in people.items():
        assert sum(error <= 3 for error in errors[pair]) >= 0.9 * seconds
