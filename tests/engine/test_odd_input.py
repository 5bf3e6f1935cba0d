"""Padded cameras, changes of size and a program's mistakes, through the whole engine. All simulated."""

from datetime import datetime

import av
import cv2
import numpy as np
import pytest

from pulseward import Frame, Layout, PulsewardError, Settings, Status, analyze, analyze_frames
from pulseward.simulation import Heart, Person, Scene
from pulseward.simulation.video import REPEATABLE
from pulseward.sources.files.opening import read_frames
from pulseward.sources.padding import PaddingFilter

PIXELS = np.zeros((32, 32, 3), np.uint8)


def scene(bpm, seconds, fps=30):
    return Scene([Person(Heart(bpm), pulse=0.004, sway=0.01)], seconds=seconds, fps=fps, width=160, height=120)


def padded(fps, seconds):
    pictures = [frame.pixels for frame in scene(185, seconds, fps).frames()]
    return [pictures[int(index * fps / 30)] for index in range(30 * seconds)]


def encode(path, pictures, first=0, **options):
    with av.open(str(path), "w") as container:
        height, width = pictures[0].shape[:2]
        stream = container.add_stream("libx264", 30, options | REPEATABLE, width=width, height=height, thread_count=1)
        for index, pixels in enumerate(pictures, first):
            picture = av.VideoFrame.from_ndarray(pixels, "rgb24")
            picture.pts = index
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("fps", "crf", "method"), [(5, 0, None), (5, 18, None), (6, 14, None), (2, 10, None), (5, 18, "green")]
)
def test_a_padded_slow_camera_has_a_low_frame_rate(tmp_path, fps, crf, method):
    path = encode(tmp_path / "padded.mp4", padded(fps, 12), crf=str(crf))
    readings = list(analyze(path, Settings(method=method) if method else None))
    assert [reading.bpm for reading in readings if reading.bpm] == []
    assert {reading.status for reading in readings[-3:]} == {Status.LOW_FRAME_RATE}
    assert len({reading.subject for reading in readings}) == 1


def test_a_padded_camera_that_is_fast_enough_is_measured(tmp_path):
    assert list(analyze(encode(tmp_path / "padded.mp4", padded(15, 9), crf="10")))[-1].bpm == pytest.approx(185, abs=3)


@pytest.mark.parametrize("options", [{"crf": "23"}, {"crf": "23", "g": "15", "bf": "0"}, {"crf": "28", "g": "30"}])
def test_a_still_compressed_scene_is_not_taken_for_padding(tmp_path, options):
    path = encode(tmp_path / "still.mp4", [frame.pixels for frame in scene(70, 6).frames()], **options)
    assert not any(map(PaddingFilter().is_repeat, read_frames(path)))


def test_a_camera_that_speeds_up_again_loses_no_more_frames():
    pictures = padded(5, 4) + padded(30, 5)
    repeats = list(map(PaddingFilter().is_repeat, (Frame(index / 30, each) for index, each in enumerate(pictures))))
    assert sum(repeats[90:120]) >= 24
    assert not any(repeats[-60:])


@pytest.mark.parametrize("size", [(320, 240), (120, 90), (176, 144)])
@pytest.mark.filterwarnings("ignore:.*damaged")  # the packet counter jumps at the join
def test_a_change_of_size_keeps_the_subject_and_its_rate(tmp_path, size):
    pictures = [frame.pixels for frame in scene(84, 11).frames()]
    later = [cv2.resize(each, size) for each in pictures[150:]]
    parts = encode(tmp_path / "a.ts", pictures[:150], qp="0"), encode(tmp_path / "b.ts", later, 150, qp="0")
    (tmp_path / "joined.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    readings = list(analyze(tmp_path / "joined.ts"))
    assert [(reading.time_s, reading.subject) for reading in readings] == [(at, "person-1") for at in range(1, 12)]
    assert readings[-1].box.overlap(readings[0].box) > 0.8
    assert readings[-1].bpm == pytest.approx(84, abs=3)


@pytest.mark.parametrize("face_before", [True, False])
def test_zones_and_masks_keep_their_places_at_another_size(face_before):
    frames = [
        (frame.time_s, frame.pixels * face_before if frame.time_s < 2 else cv2.resize(frame.pixels, (320, 240)))
        for frame in scene(84, 5, fps=10).frames()
    ]
    middle = [(60, 40), (100, 40), (100, 80), (60, 80)]
    readings = list(analyze_frames(frames, layout=Layout({"bed": middle})))
    assert (readings[-1].time_s, readings[-1].subject) == (5, "bed")
    assert readings[-1].box.centre == pytest.approx((80, 60), abs=10)
    assert not list(analyze_frames(frames, layout=Layout(masks=[middle])))


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([(0, PIXELS)] * 20, "stuck"),
        ([(min(index / 30, 1), PIXELS) for index in range(300)], "stuck"),
        ([(33 * index, PIXELS) for index in range(20)], "milliseconds"),
        ([(1.7e12 + 8 * index, PIXELS) for index in range(20)], "milliseconds"),
        ([PIXELS], "bare array"),
        (np.zeros((5, 2, 2), np.uint8), "bare array"),
        (None, "iterable.*not None"),
        ([(0, PIXELS), None], "Frame 1 must be.*not None"),
        ([(0, None)], "pixels.*not None"),
        ([(None, PIXELS)], "time.*not None"),
        ([(datetime(2025, 1, 1), PIXELS)], "number of seconds"),
        ([(PIXELS, 0)], "after its time"),
        ([(0, PIXELS, 1)], "pair"),
        ("ward.mkv", "not a path"),
    ],
)
def test_a_program_s_mistake_is_named(frames, cause):
    with pytest.raises(PulsewardError, match=cause):
        list(analyze_frames(frames))
