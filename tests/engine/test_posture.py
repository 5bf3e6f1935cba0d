"""Faces at any roll, and one track for one person. All simulated, from drawn faces and from portraits."""

import math
from dataclasses import replace
from functools import cache

import av
import cv2
import numpy as np
import pytest

from pulseward import Frame, analyze_frames
from pulseward.detectors.catalogue import open_detector
from pulseward.simulation import Heart, Person, Prop, Ramp, Scene
from pulseward.sources.decode.decoded_frame import DecodedFrame
from pulseward.tracking.faces.search import find_faces
from pulseward.tracking.faces.tracker import Tracker
from tests.support import shared

FPS = 10
detector = cache(open_detector)


def scene_of(*people, **more):
    return Scene(people, **{"seconds": 2, "fps": FPS, "width": 192, "height": 192, **more})


def follow(frames, name="yunet"):
    """For each frame, the placements of the faces that show, by track."""
    tracker, shown = Tracker(detector(name)), []
    for frame in frames:
        tracker.push(frame)
        shown.append({key: track.placement for key, track in tracker.tracks.items() if track.visible})
    return shown


def keys(shown):
    return {key for faces in shown for key in faces}


def degrees_off(placement, roll):
    return abs((math.degrees(placement.roll) - roll + 180) % 360 - 180)


def portrait(name, roll=0, grey=False, gain=0.85, width=70, size=(192, 192), shift=(0, 0)):
    """A picture of a wall, with the portrait of that name on it unless it is None."""
    picture = np.full((*size[::-1], 3), 120, np.uint8)
    if name:
        photo = cv2.imread(str(shared("data", "faces", f"{name}.png")))[..., ::-1]
        photo = cv2.resize(photo, None, fx=width / 155, fy=width / 155, interpolation=cv2.INTER_AREA)
        middle = np.array([144, 175]) * width / 155
        move = cv2.getRotationMatrix2D(middle, -roll, 1)
        move[:, 2] += np.divide(size, 2) + shift - middle
        cv2.warpAffine(photo, move, size, picture, borderMode=cv2.BORDER_TRANSPARENT)
    picture = cv2.convertScaleAbs(picture, alpha=gain)
    return picture[..., [1, 1, 1]].copy() if grey else picture


def film(*stills):
    """Frames of each (seconds, picture) in turn."""
    pictures = [picture for seconds, picture in stills for _ in range(round(seconds * FPS))]
    return [Frame(index / FPS, picture) for index, picture in enumerate(pictures)]


@pytest.mark.parametrize(
    ("name", "roll", "grey"),
    [
        ("light-1", 90, False),
        ("light-2", 180, True),
        ("medium-1", -68, True),
        ("medium-2", 157, False),
        ("dark-1", 22, True),
        ("dark-2", -113, True),
    ],
)
def test_a_turned_face_is_found_within_two_seconds_with_its_axis(name, roll, grey):
    shown = follow(film((2, portrait(name, roll, grey))))
    assert keys(shown) == {1}
    assert degrees_off(shown[-1][1], roll) <= 10


def test_a_small_lying_face_is_found_within_two_seconds_of_appearing_in_a_large_frame():
    view = {"size": (1920, 1080), "grey": True, "shift": (500, -200)}
    shown = follow(film((1.5, portrait(None, **view)), (2, portrait("dark-1", -110, **view))))
    assert shown[-1][1].centre == pytest.approx(1460 + 340j, abs=15)


def test_a_small_grey_face_that_never_moves_is_found_from_a_faint_hint():
    shown = follow(film((2, portrait("light-1", -115, grey=True, width=36, size=(640, 480)))))
    assert degrees_off(shown[-1][1], -115) <= 10


def test_a_detector_without_landmarks_finds_a_lying_face():
    shown = follow(film((2, portrait("light-1", 90))), "haar")
    assert keys(shown) == {1}
    assert degrees_off(shown[-1][1], 90) <= 10


@pytest.mark.parametrize("roll", [0, 90, 140, 180])
def test_one_frame_gives_one_box_that_encloses_the_face(roll):
    [(box, score)] = find_faces(detector("yunet"), Frame(0, portrait("medium-1", roll)))
    assert box.centre == pytest.approx((96, 96), abs=8)
    assert (box.w > box.h) == (roll == 90)
    assert min(box.w, box.h) > 60
    assert score > 0.8


@pytest.mark.parametrize("roll", [-90, 135])
def test_a_turned_face_gives_its_rate(roll):
    readings = list(analyze_frames(scene_of(Person(Heart(72), roll=roll), seconds=11, fps=15).frames()))
    assert readings[-1].bpm == pytest.approx(72, abs=5)


def test_a_face_keeps_its_track_and_its_axis_as_it_turns_over():
    shown = follow(scene_of(Person(Heart(72), roll=Ramp({1: 70, 3: -110})), seconds=4).frames())
    assert all(faces.keys() == {1} for faces in shown[FPS:])
    assert degrees_off(shown[-1][1], -110) <= 10


def test_motion_is_given_in_the_faces_own_axes():
    tracker = Tracker(detector("yunet"))
    for frame in scene_of(Person(Heart(72), roll=90, y=96, x=Ramp({1: 106, 2: 86})), seconds=2.2).frames():
        tracker.push(frame)
    across, down = np.sum([shot.motion[:2] for shot in tracker.tracks[1].shots], axis=0)
    assert (across, down) == pytest.approx((0, 20 / 72), abs=0.06)  # to the picture's left is towards the chin


def test_drift_is_undone_against_an_earlier_frame():
    tracker = Tracker(detector("yunet"))
    first, *others = film((11, portrait("light-1", 10)))
    tracker.push(first)
    track = tracker.tracks[1]
    true = track.placement
    track.placement = replace(true, centre=true.centre + 2j, axis=true.axis * 0.96)
    for frame in others:
        tracker.push(frame)
    assert (track.placement.centre, track.placement.axis) == pytest.approx((true.centre, true.axis), abs=0.5)


def bedding(kind, roll):
    """Creased cloth of the colour of skin, with a dark pattern."""
    rng = np.random.default_rng(roll)
    down, across = np.indices((240, 320))
    creases = cv2.resize(rng.normal(size=(8, 10)), (320, 240), interpolation=cv2.INTER_CUBIC)
    place = (across + 1j * down + 4 * creases) * np.exp(1j * math.radians(roll)) / 36
    in_tile = place.real % 1 - 0.5 + 1j * (place.imag % 1 - 0.5)
    pattern = {
        "stripes": in_tile.real > 0.2,
        "checks": (in_tile.real > 0) ^ (in_tile.imag > 0),
        "dots": np.abs(in_tile) < 0.2,
        "flowers": np.abs(in_tile) < 0.25 + 0.12 * np.cos(5 * np.angle(in_tile)),
        "folds": np.exp(-6 * np.abs(creases)),
    }[kind]
    return (((1 - 0.6 * pattern) * (1 + 0.1 * creases))[..., None] * (180, 140, 115)).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("kind", ["stripes", "checks", "dots", "flowers", "folds"])
def test_bedding_is_no_face(kind):
    assert not keys(follow(film((1, bedding(kind, 20)))))
    assert not keys(follow(film((1, bedding(kind, 55)[..., 1].copy()))))


@pytest.mark.parametrize("gap_s", [0, 0.5, 3])
@pytest.mark.parametrize(("first", "second"), [("light-2", "medium-1"), ("dark-1", "dark-2")])
def test_another_person_in_the_same_place_is_another_track(first, second, gap_s):
    shown = follow(film((1.5, portrait(first)), (gap_s, portrait(None)), (2.5, portrait(second))))
    assert keys(shown[:15]) == {1}
    assert keys(shown[15:]) == {2}


def test_a_face_of_the_same_shape_and_another_tone_is_another_track():
    people = [
        Person(Heart(72), x=96, skin="light", look=0, present=[(0, 1.5)]),
        Person(Heart(72), x=96, skin="dark", look=0, present=[(3, 9)]),
    ]
    assert keys(follow(scene_of(*people, seconds=5).frames())[30:]) == {2}


@pytest.mark.parametrize(
    "change",
    [{}, {"grey": True, "gain": 0.4}, {"gain": 1.2}, {"roll": 100, "shift": (20, 10)}],
    ids=["unchanged", "night", "exposure", "turned over"],
)
def test_a_hidden_face_resumes_its_track(change):
    shown = follow(film((1, portrait("medium-1")), (9, portrait(None)), (2, portrait("medium-1", **change))))
    assert not shown[5 * FPS]
    assert keys(shown) == shown[-1].keys() == {1}


def test_a_track_that_false_detections_have_bloated_is_resumed_at_its_usual_size():
    tracker, frames = Tracker(detector("yunet")), film((16, portrait("medium-1", size=(320, 240))))
    for frame in frames:
        tracker.push(frame)
        if frame.time_s == 12:
            track = tracker.tracks[1]
            track.confirm(frame, track.placement.sized_to(2.6 * track.placement.height))
            track.lose()
    assert [key for key, track in tracker.tracks.items() if track.visible] == [1]


def test_a_face_is_forgotten_after_a_long_absence():
    shown = follow(film((1, portrait("medium-1")), (12, portrait(None)), (1.5, portrait("medium-1"))))
    assert shown[-1].keys() == {2}


def test_a_lamp_that_is_switched_on_leaves_a_face_its_track():
    dim = portrait("medium-2", 90, gain=0.3)
    lit = (dim * np.interp(np.arange(192), (50, 140), (1, 3.5))[:, None, None]).clip(0, 255).astype(np.uint8)
    assert all(faces.keys() == {1} for faces in follow(film((1.5, dim), (1, lit), (1, dim)))[FPS:])


def test_a_hand_that_passes_over_a_face_leaves_it_its_track():
    hand = Prop("hand", x=Ramp({1: -40, 4: 240}), y=100, size=50)
    shown = follow(scene_of(Person(Heart(72)), props=[hand], seconds=5).frames())
    assert keys(shown) == shown[-1].keys() == {1}


@pytest.mark.parametrize("night_format", ["yuv420p", "gray"])
def test_a_track_goes_on_through_night_mode(night_format):
    day, night = portrait("dark-1", 90), portrait("dark-1", 90, grey=True, gain=1.4)
    pictures = [(day, "yuv420p")] * 15 + [(night, night_format)] * 15 + [(day, "yuv420p")] * 15
    shown = follow(
        DecodedFrame(index / FPS, av.VideoFrame.from_ndarray(pixels, "rgb24").reformat(format=layout))
        for index, (pixels, layout) in enumerate(pictures)
    )
    assert all(faces.keys() == {1} for faces in shown[FPS:])


def test_a_subject_is_measured_on_after_a_switch_to_mono():
    day = scene_of(Person(Heart(72), pulse=0.003), seconds=3.5, fps=15)
    night = replace(day, mono=True, seconds=16)
    readings = list(analyze_frames([*day.frames(), *night.frames(3.5)]))
    assert {reading.subject for reading in readings} == {"person-1"}
    assert readings[-1].bpm == pytest.approx(72, abs=5)


def test_a_track_goes_on_when_the_picture_changes_its_size():
    small = portrait("light-1", 90, shift=(20, 0))
    shown = follow(film((1.5, small), (1, cv2.resize(small, None, fx=2, fy=2))))
    assert keys(shown) == shown[-1].keys() == {1}
