"""The default method, from frames to readings, on the faults that pulse software is known for. All simulated."""

from dataclasses import replace

import numpy as np
import pytest

from pulseward import Layout, Settings, Status, analyze, analyze_frames
from pulseward.simulation import Heart, Light, Person, Prop, Ramp, Steps, Wander, Wave, write_video
from tests.engine.measuring import assert_right, errors, read, scene_of

PLAIN = scene_of(Person(Heart(72)))


@pytest.fixture(scope="module")
def plain_frames():
    return list(PLAIN.frames())


def test_the_first_rate_comes_within_eight_seconds_of_a_face():
    scene = scene_of(Person(Heart(72), present=[(2.3, 99)]))
    readings = read(scene)
    assert readings[0].status is Status.WARMING_UP
    assert next(r.time_s for r in readings if r.bpm) <= 2.3 + 8
    assert all((r.bpm is not None) == (r.status is Status.OK) for r in readings)


def test_a_reading_uses_no_later_frame(plain_frames):
    assert read(PLAIN, plain_frames[: 12 * PLAIN.fps]) == read(PLAIN, plain_frames)[:12]


def test_readings_stop_when_the_face_leaves():
    readings = read(scene_of(Person(Heart(72), present=[(0, 11.4)]), seconds=18))
    assert readings[9].status is Status.OK
    assert readings[-1].time_s <= 11.4 + 2


@pytest.mark.parametrize("props", [[], [Prop("hand", x=96, y=80)]], ids=["wall", "hand"])
def test_nothing_is_read_without_a_face(props):
    assert read(scene_of(props=props, lights=[Light(Wave(0.003, 1.2), (0.45, 1, 0.65))], seconds=8)) == []


def test_a_covered_face_has_no_rate_and_keeps_its_subject():
    scene = scene_of(Person(Heart(72)), props=[Prop("card", x=96, y=72, size=110, present=[(11, 14)])], seconds=26)
    readings = read(scene)
    assert not any(r.bpm for r in readings if 12 < r.time_s <= 14)
    assert {r.subject for r in readings} == {"person-1"}
    assert_right(scene, readings, since_s=20)


@pytest.mark.parametrize(
    ("person", "more"),
    [
        (Person(None), {}),
        (Person(None, y=Wave(3, 1.3, mean=72), pitch=Wave(3, 1.3)), {}),
        (Person(None), {"mono": True}),
        (Person(None), {"noise": 0}),
    ],
    ids=["still", "swaying", "mono", "noiseless"],
)
def test_a_photograph_is_a_subject_without_a_rate(person, more):
    readings = read(scene_of(person, seconds=24, **more))
    assert len(readings) == 24
    assert not any(r.bpm for r in readings)
    assert readings[-1].status is Status.NO_PULSE


def test_crossing_faces_keep_their_subjects_and_rates():
    people = [Person(Heart(62), x=Ramp({11: 60, 16: 260})), Person(Heart(97, seed=1), x=Ramp({11: 260, 16: 60}))]
    scene = scene_of(*people, width=320, seconds=28)
    apart = [r for r in read(scene) if not 12 <= r.time_s <= 15]
    assert len({(r.subject, scene.person_at(r.box, r.time_s)) for r in apart}) == 2
    assert_right(scene, apart, share=0.75)


def test_neighbouring_rates_are_told_apart():
    for first in range(60, 101, 7):
        people = [Person(Heart(bpm, seed=bpm, variation=0), size=56, pulse=0.002) for bpm in range(first, first + 7)]
        scene = scene_of(*people, width=700, height=120, seconds=11, fps=15)
        off = errors(scene, read(scene), since_s=11)
        assert len(off) == 7
        assert (off < 0.5).all(), (first, off)


@pytest.mark.parametrize(
    "person",
    [
        Person(Heart(42)),
        Person(Heart(185)),
        Person(Heart(55, harmonic=1.2)),
        Person(Heart(72), pulse=0.015),
        Person(Heart(80), pulse=0.003, pulse_colour=(0.15, 1, 0.3)),
        Person(Heart(80), pulse=0.003, pulse_colour=(0.7, 1, 0.9)),
        Person(Heart(66), skin="dark", size=90),
        Person(Heart(90), yaw=Wander(12), sway=0.1),
        Person(Heart(76), pitch=Wave(4, 1.9), y=Wave(3, 1.9, mean=72)),
    ],
    ids=["slow", "fast", "harmonic", "strong", "greener", "greyer", "dark skin", "turning", "nodding"],
)
def test_the_rate_is_right(person):
    assert_right(scene_of(person))


@pytest.mark.parametrize(
    "camera",
    [
        {"fps": 10},
        {"fps": 150, "seconds": 12},
        {"fps": 30, "jitter": 0.8, "lost": 0.2},
        {"mono": True},
        {"bits": 16},
        {"fps": 33, "lights": [Light(Wave(0.005, 100), (0.6, 1, 0.8))]},
        {"lights": [Light(Steps({0: 0, 6: 0.15, 12: -0.1})), Light(Steps({0: 0, 9: 0.03}), (1, 0, -1))]},
        {"lights": [Light(Wander(0.004, (0.3, 2.5), seed=k), tuple(np.eye(3)[k])) for k in range(3)]},
    ],
    ids=["10 fps", "150 fps", "uneven", "mono", "16 bits", "lamp ripple", "exposure steps", "screen"],
)
def test_the_camera_and_the_light_do_not_change_the_rate(camera):
    assert_right(scene_of(Person(Heart(84)), **camera))


@pytest.mark.parametrize("mono", [False, True])
def test_a_lamp_is_never_taken_for_a_pulse(mono):
    lamp = Light(Wave(0.005, 100), (0.45, 1, 0.65))
    readings = read(scene_of(Person(None), fps=33, lights=[lamp], mono=mono))
    assert readings
    assert not any(r.bpm for r in readings)


def test_a_screen_that_lights_only_the_face_gives_no_wrong_rate():
    rng = np.random.default_rng(0)
    flickers = [np.convolve(rng.normal(size=400), np.hanning(9), "same") * 0.002 for _ in range(3)]
    lights = [Light(lambda t, f=f: f[round(20 * t)], tuple(np.eye(3)[k])) for k, f in enumerate(flickers)]
    assert_right(scene_of(Person(Heart(70), lights=lights)), share=0)


@pytest.mark.parametrize("after", [120, 45])
def test_a_step_is_followed_within_twelve_seconds_and_the_old_rate_is_not_held(after):
    scene = scene_of(Person(Heart(Steps({0: 80, 14: after}))), seconds=30)
    readings = read(scene)
    assert not any(r.bpm and abs(r.bpm - 80) < 10 for r in readings if r.time_s >= 14 + 4)
    assert_right(scene, readings, share=1, since_s=14 + 12)


@pytest.mark.parametrize(
    ("person", "camera", "status"),
    [
        (Person(Heart(72), pulse=1e-4), {"exposure": 0.12}, Status.TOO_DARK),
        (Person(Heart(72), size=30, pulse=0), {}, Status.TOO_SMALL),
        (Person(Heart(72)), {"exposure": Steps({0: 1, 2: 2.2})}, Status.TOO_BRIGHT),
        (Person(Heart(150)), {"fps": 4}, Status.LOW_FRAME_RATE),
    ],
)
def test_the_status_names_the_cause(person, camera, status):
    readings = read(scene_of(person, **camera))
    assert not any(r.bpm for r in readings)
    assert readings[-1].status is status


@pytest.mark.parametrize("person", [Person(Heart(72), size=30), Person(Heart(72), skin="dark", pulse=4e-4)])
@pytest.mark.parametrize("exposure", [1, 0.3])
def test_a_weak_pulse_is_right_or_withheld(person, exposure):
    assert_right(scene_of(person, exposure=exposure), share=0)


def test_heavy_compression_is_named(tmp_path):
    readings = list(analyze(write_video(scene_of(Person(Heart(72))), tmp_path / "poor.mkv", crf=38)))
    assert not any(r.bpm for r in readings)
    assert readings[-1].status is Status.COMPRESSED


@pytest.mark.parametrize(("rotation", "crf"), [(90, None), (270, 5)])
def test_a_turned_phone_video_is_measured_upright(tmp_path, rotation, crf):
    scene = scene_of(Person(Heart(72), pulse=0.002), seconds=12)
    assert_right(scene, list(analyze(write_video(scene, tmp_path / "phone.mp4", rotation=rotation, crf=crf))))


def test_measuring_goes_on_when_the_camera_changes_its_format():
    first = scene_of(Person(Heart(72)), seconds=3.5)
    second = replace(first, width=256, mono=True, seconds=18)
    assert_right(second, list(analyze_frames([*first.frames(), *second.frames(3.5)])), since_s=15)


def test_min_confidence_trades_rates_for_certainty():
    scene = scene_of(Person(Heart(72), pulse=1.5e-4))
    frames = list(scene.frames())
    bold, careful = ([r for r in read(scene, frames, settings=Settings(min_confidence=c)) if r.bpm] for c in (0, 0.95))
    assert len(bold) > len(careful) > 0
    assert careful == [r for r in bold if r.confidence >= 0.95]


def test_the_waveform_is_the_hearts():
    heart = Heart(72)
    wave = read(scene_of(Person(heart, pulse=0.003)))[-1].waveform
    times_s = wave.end_s - np.arange(len(wave.samples))[::-1] / wave.rate_hz
    assert abs(np.corrcoef(wave.samples[20:-20], [heart.wave(t) for t in times_s[20:-20]])[0, 1]) > 0.95


def test_zones_name_faces_and_masks_hide_them():
    left, right = ([(x, 0), (x + 160, 0), (x + 160, 160), (x, 160)] for x in (0, 160))
    scene = scene_of(Person(Heart(60)), Person(Heart(90)), width=320, seconds=3)
    readings = read(scene, layout=Layout({"bed-1": left}, [right]))
    assert [r.subject for r in readings] == ["bed-1"] * 3


def test_callers_can_bring_their_own_arrays_and_clock(plain_frames):
    epoch_s = 1_800_000_000
    readings = analyze_frames((epoch_s + frame.time_s, frame.pixels) for frame in plain_frames)
    assert_right(PLAIN, [replace(r, time_s=r.time_s - epoch_s) for r in readings])
