import os

from pulseward.simulation import Heart, Person, Scene, write_video
from tests.support import ROOT, assert_refused, in_process, pulseward


def test_an_example_saved_on_windows_checks_and_its_cameras_are_photographed(tmp_path):
    write_video(Scene([Person(Heart(72))], seconds=3, fps=10), tmp_path / "left.mkv")
    example = pulseward("example", "minimal").stdout
    (tmp_path / "c.yaml").write_text(example, encoding="utf-16", newline="\r\n")
    result = pulseward("check", tmp_path / "c.yaml", "--snapshots", tmp_path / "views")
    assert result.returncode == 0, result.stderr
    assert f"camera left: {tmp_path / 'left.mkv'}" in result.stdout
    assert [path.stem for path in (tmp_path / "views").glob("*.png")] == ["left"]
    assert not (tmp_path / "readings.db").exists()


def test_the_summary_shows_no_secret():
    secrets = {"CAMERA_PASSWORD": "hunter2", "DATABASE_PASSWORD": "hunter2"}
    result = pulseward("check", ROOT / "configs" / "cluster.yaml", env=os.environ | secrets)
    assert "postgresql://pulseward:***@db.example/pulseward" in result.stdout
    assert "hunter2" not in result.stdout + result.stderr


def test_faults_end_cleanly(tmp_path):
    assert_refused(pulseward("check", tmp_path / "none.yaml"), "none.yaml", "No such file")
    (tmp_path / "c.yaml").write_text("cameras:\n  left: {source: c.yaml}\n")
    assert_refused(in_process("check", tmp_path / "c.yaml"), "cameras.left.source")
    (tmp_path / "c.yaml").write_text("database: data/r.db\ncameras:\n  left: {source: 0}\n")
    assert_refused(in_process("check", tmp_path / "c.yaml"), "no folder", tmp_path / "data")


def test_examples_are_listed():
    listed = [line.split()[0] for line in in_process("example").stdout.splitlines()]
    assert listed == ["basler", "cluster", "minimal", "ward", "webcam"]
    assert_refused(in_process("example", "wrd"), "Did you mean 'ward'?")


def test_an_unverified_camera_is_pointed_out_and_a_bad_ca_file_refused(tmp_path):
    (tmp_path / "c.yaml").write_text("cameras:\n  left:\n    source: rtsps://127.0.0.1/a\n")
    assert "certificate not verified" in in_process("check", tmp_path / "c.yaml").stdout
    (tmp_path / "c.yaml").write_text((tmp_path / "c.yaml").read_text() + "    ca_file: c.yaml\n")
    assert_refused(in_process("check", tmp_path / "c.yaml"), "no certificate in PEM form")
