import pickle
from dataclasses import replace

import cv2
import numpy as np
import pytest

from pulseward import Box, Layout, PulsewardError, analyze_frames
from pulseward.detectors.yunet import YuNet
from pulseward.simulation import Heart, Light, Person, Prop, Ramp, Scene, Steps, Wave, demo_scenes

HEART = Heart(80)
FACE, WALL = np.s_[45:100, 55:105], np.s_[:30, :30]


def small(*people, seconds=4, **options):
    return Scene(people, seconds=seconds, width=160, height=160, **options)


def trace(scene, window=FACE):
    return np.array([frame.pixels[window].mean(axis=(0, 1)) for frame in scene.frames()])


def faces(scene, time_s=0.0):
    return YuNet().detect(cv2.cvtColor(next(scene.frames(time_s)).pixels, cv2.COLOR_RGB2BGR))


@pytest.mark.parametrize("skin", ["light", "medium", "dark"])
@pytest.mark.parametrize(("size", "yaw"), [(30, 0), (72, 0), (72, 40)])
def test_the_real_detector_finds_each_face_in_its_true_box(skin, size, yaw):
    scene = small(Person(HEART, size=size, skin=skin, yaw=yaw, look=size + yaw))
    (face,) = faces(scene)
    assert face.score > 0.8
    assert scene.box(0, 0).overlap(Box(*face.box.astype(int))) > 0.8


@pytest.mark.parametrize(
    "scene",
    [
        small(),
        small(props=[Prop("hand", x=80, y=90)]),
        small(Person(HEART), props=[Prop("card", x=80, y=72, size=90)]),
        small(Person(HEART, present=[(1, 2)])),
    ],
)
def test_no_face_is_found_where_none_shows(scene):
    assert not faces(scene)


@pytest.mark.parametrize("delay_s", [0, 0.3])
def test_the_skin_darkens_with_each_beat_by_the_stated_share(delay_s):
    scene = small(Person(HEART, delay_s=delay_s, pulse_colour=(0.5, 1, 0)), noise=0.1, bits=16)
    wave = np.array([HEART.wave(time_s - delay_s) for time_s in scene.times_s()])
    slopes = np.polyfit(wave, np.log(trace(scene)), 1)[0]
    assert slopes == pytest.approx([-0.0005, -0.001, 0], rel=0.2, abs=2e-5)


def test_a_photograph_has_no_pulse():
    assert np.ptp(trace(small(Person(None), noise=0), FACE), axis=0).max() == 0


def test_a_light_falls_on_everything_or_on_one_person():
    red = Light(Steps({0: 0, 1: 0.1}), colour=(1, 0, 0))
    for scene, on_wall in ((small(Person(None), lights=[red]), 1.1), (small(Person(None, lights=[red])), 1)):
        face, wall = trace(scene, FACE), trace(scene, WALL)
        assert face[-1] / face[0] == pytest.approx([1.1, 1, 1], abs=0.005)
        assert wall[-1] / wall[0] == pytest.approx([on_wall, 1, 1], abs=0.005)


def test_a_lamps_ripple_aliases():
    wall = trace(small(lights=[Light(Wave(0.02, hz=100))], fps=24.625, seconds=8), WALL)[:, 1]
    assert np.abs(np.fft.rfft(wall - wall.mean())).argmax() / 8 == 1.5


def test_frames_depend_only_on_the_scene_and_the_time():
    scene = small(Person(HEART, sway=0.05, yaw=Wave(20, 0.3), roll=5, glare=0.2), jitter=0.5, seconds=1)
    last = list(scene.frames())[-1]
    assert np.array_equal(next(pickle.loads(pickle.dumps(scene)).frames(last.time_s)).pixels, last.pixels)
    assert not np.array_equal(list(replace(scene, seed=1).frames())[-1].pixels, last.pixels)


def test_frames_can_be_uneven_and_lost():
    times_s = np.array(list(small(seconds=100, jitter=0.8, lost=0.1, gaps=[(10, 20)]).times_s()))
    assert len(times_s) == pytest.approx(90 * 30 * 0.9, rel=0.03)
    assert 0 < np.diff(times_s).min() < 0.5 / 30
    assert not ((times_s >= 10) & (times_s < 20)).any()


def test_the_true_rate_follows_people_who_cross_and_leave():
    slow, fast = Heart(60, variation=0), Heart(100, variation=0)
    scene = Scene([Person(slow, x=Ramp({0: 80, 10: 240})), Person(fast, x=Ramp({0: 240, 10: 80, 12: -200}))])
    left = scene.box(0, 0)
    assert [scene.true_bpm(left, time_s) for time_s in (0, 10, 12)] == [pytest.approx(60), pytest.approx(100), None]
    assert len(faces(scene, 12)) == 1


def test_the_demo_is_endless_and_has_one_person_in_both_cameras():
    ward, lounge = pickle.loads(pickle.dumps(demo_scenes())).values()
    hearts = [[person.heart for person in scene.people if person.heart] for scene in (ward, lounge)]
    assert sum(heart in hearts[1] for heart in hearts[0]) == 1
    for scene in (ward, lounge):
        readings = list(analyze_frames(replace(scene, seconds=604).frames(600)))
        assert sorted(scene.person_at(each.box, 603) for each in readings if each.time_s == 603) == [0, 1, 2]


def test_only_the_demos_patient_lies_in_the_beds_zone():
    ward = demo_scenes()["ward"]
    layout = Layout({"bed": ward.people[0].bed.head_end})
    assert [layout.zone_at(ward.centre(index, 0)) for index in range(3)] == ["bed", None, None]


def test_numpy_scalars_draw_the_same_as_floats():
    def first_frame(number, whole):
        person = Person(Heart(number(70)), size=number(61), pulse=number(0.002), yaw=number(9), sway=number(0.1))
        return next(small(person, noise=number(1), fps=number(20), seed=whole(3)).frames(1)).pixels

    assert np.array_equal(first_frame(np.float64, np.int64), first_frame(float, int))


def test_bad_values_are_named():
    with pytest.raises(PulsewardError, match="Did you mean 'dark'"):
        Person(HEART, skin="drak")
    with pytest.raises(PulsewardError, match="fps"):
        Scene(fps=0)
