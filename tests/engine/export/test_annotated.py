from pathlib import Path

import numpy as np
import pytest

from pulseward import Box, Frame, PulsewardError, Reading, Status, analyze_frames
from pulseward.export.annotated import AnnotatedVideo
from pulseward.export.overlay import MEASURED, WITHHELD, draw_subject
from pulseward.records import RegionMap
from pulseward.simulation import Heart, Person, Ramp, Scene
from pulseward.sources.files.opening import read_frames
from tests.support import require


def annotate(scene, path):
    with AnnotatedVideo(path) as video:
        for reading in analyze_frames(video.watch(scene.frames())):
            video.add(reading)
    return read_frames(path)


def columns_of(frame, bgr):
    """The columns in which a long line of that colour stands."""
    return np.flatnonzero((np.abs(frame.pixels.astype(int) - bgr[::-1]).max(axis=2) < 50).sum(axis=0) > 80)


def test_the_box_follows_the_face_turns_green_and_goes_with_it(tmp_path):
    person = Person(Heart(72), x=Ramp({1: 100, 3: 200}), pulse=0.002, present=[(0, 14)])
    frames = annotate(Scene([person], seconds=17, fps=10, height=160), tmp_path / "a.mp4")
    at = {round(frame.time_s, 2): frame for frame in frames}
    assert len(at) == 170
    assert columns_of(at[2.5], WITHHELD)[[0, -1]].mean() == pytest.approx(2 * 175, abs=12)
    assert columns_of(at[13.0], MEASURED)[[0, -1]].mean() == pytest.approx(2 * 200, abs=12)
    assert not columns_of(at[16.9], MEASURED).size + columns_of(at[16.9], WITHHELD).size


@pytest.mark.parametrize(
    ("options", "count"), [({"fps": 150, "mono": True, "bits": 16}, 30), ({"fps": 25, "jitter": 0.2}, 25)]
)
def test_any_footage_keeps_its_length_at_up_to_30_frames_a_second(tmp_path, options, count):
    frames = list(annotate(Scene(seconds=1, width=161, height=45, **options), tmp_path / "a:b.mkv"))
    assert len(frames) == pytest.approx(count, abs=1)
    assert frames[-1].time_s == pytest.approx(0.98, abs=0.03)


def test_regions_are_tinted_by_whether_they_were_kept():
    square = np.array([[0, 0], [20, 0], [20, 20], [0, 20]], float)
    regions = RegionMap(np.array([square + 20, square + 40, square - 500]), (True, False, True))
    reading = Reading(1, "camera", "a", Status.OK, 70, 0.9, Box(10, 10, 60, 60), regions=regions)
    picture = np.full((200, 200, 3), 100, np.uint8)
    draw_subject(picture, 1, 1, reading, reading)
    assert [picture[30, 30].argmax(), picture[50, 50].argmax()] == [0, 2]


def test_what_was_written_before_a_fault_plays(tmp_path):
    with pytest.raises(KeyboardInterrupt), AnnotatedVideo(tmp_path / "a.mp4") as video:
        for frame in video.watch(Frame(index / 10, np.zeros((8, 64), np.uint8)) for index in range(99)):
            if frame.time_s == 1.5:
                raise KeyboardInterrupt
    assert len(list(read_frames(tmp_path / "a.mp4"))) == 15


@pytest.mark.parametrize(
    ("name", "cause"),
    [("in.mp4", "destroy"), ("link.mp4", "destroy"), ("a.gif", r"\.mp4"), ("no/a.mp4", "no folder"), (".", "a folder")],
)
def test_bad_destinations_are_refused_at_once(tmp_path, name, cause):
    (tmp_path / "in.mp4").write_text("footage")
    (tmp_path / "link.mp4").symlink_to("in.mp4")
    with pytest.raises(PulsewardError, match=cause):
        AnnotatedVideo(tmp_path / name, tmp_path / "in.mp4")


@pytest.mark.parametrize(("name", "seconds"), [("a.mp4", 5), ("a.mp4", 0.2), ("a.mkv", 5)])
def test_a_full_disk_is_named(tmp_path, name, seconds):
    require(Path("/dev/full").exists(), "/dev/full")
    (tmp_path / name).symlink_to("/dev/full")
    with pytest.raises(PulsewardError, match=f"{name}.*No space"):
        annotate(Scene(seconds=seconds, width=160, height=40), tmp_path / name)
