"""The default method at night, under machine rhythms, on faint pulses and beside other sources. All simulated."""

from fractions import Fraction

import av
import numpy as np
import pytest

from pulseward import Box, Settings, Status, analyze_frames
from pulseward.batches import Samples
from pulseward.engine import Engine
from pulseward.pipeline import CameraPipeline
from pulseward.pulse.default.estimator.analysis import Analyser
from pulseward.pulse.default.estimator.window import WindowBuffer
from pulseward.simulation import CheekLight, Glasses, Heart, Light, Night, Person, Prop, Steps, Wander, Wave
from tests.engine.measuring import assert_right, errors, read, scene_of

PULSE_COLOUR = 0.45, 1, 0.65


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.75, 0.95)], ids=["grey", "purple"])
def test_night_mode_is_measured_as_mono(tint):
    scene = scene_of(Person(Heart(66), pulse=0.002), night=Night(tint=tint))
    pipeline = CameraPipeline("camera", Settings())
    batches = [batch for batch in [*map(pipeline.push, scene.frames()), pipeline.finish()] if batch]
    assert {track.samples.colours.shape[2] for batch in batches for track in batch.tracks} == {1}
    engine = Engine(Settings())
    assert_right(scene, [reading for batch in batches for reading in engine.step(batch.second, [batch])[0]])


def test_a_subject_lasts_from_day_to_night_and_back():
    scene = scene_of(Person(Heart(66), pulse=0.002), night=Night([(11.5, 25.5)]), seconds=38)
    readings = read(scene)
    assert {r.subject for r in readings} == {"person-1"}
    assert [readings[second - 1].status for second in (11, 25, 38)] == [Status.OK] * 3
    assert_right(scene, readings, share=0.5)


def test_the_pauses_between_jolts_are_measured_at_night():
    turns = Steps({3.0 * k + lag: 25 * (-1) ** k * (lag == 0) for k in range(2, 8) for lag in (0, 0.6)} | {0: 0})
    assert_right(scene_of(Person(Heart(66), pulse=0.002, yaw=turns), mono=True, seconds=24), share=0.6)


def encoded_twice(scene, key_frame_every):
    """Only the pixels are kept, so nothing says where the key frames were."""
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = scene.width, scene.height, "yuv420p", scene.fps
    encoder.options = {"crf": "20", "preset": "veryfast", "g": str(key_frame_every), "threads": "1"}
    pictures = [av.VideoFrame.from_ndarray(frame.pixels, "rgb24") for frame in scene.frames()]
    encoder.time_base = Fraction(1, scene.fps)
    for index, picture in enumerate(pictures):
        picture.pts = index
    packets = [packet for picture in [*pictures, None] for packet in encoder.encode(picture)]
    decoded = [picture for packet in [*packets, None] for picture in decoder.decode(packet)]
    return [(index / scene.fps, picture.to_ndarray(format="rgb24")) for index, picture in enumerate(decoded)]


def test_an_earlier_encoders_key_frames_are_no_pulse():
    frames = encoded_twice(scene_of(Person(None, skin="dark"), fps=30, seconds=24), key_frame_every=15)
    readings = list(analyze_frames(frames))
    assert len(readings) == 24
    assert not any(r.bpm for r in readings)


def window_of(log_level):
    """The estimator's window after 20 s of a noisy face whose level is this function of the frame's number."""
    rng, buffer, frames = np.random.default_rng(0), WindowBuffer(), np.arange(601)
    colours = 100 * np.exp(log_level(frames)[:, None, None] + rng.normal(0, 1e-3, (601, 30, 3)))
    for second in range(1, 21):
        part = slice(30 * second - 30, 30 * second + 1)
        still = {"weights": np.ones((31, 30)), "pose": np.zeros((31, 6)), "background": np.ones((31, 3))}
        window = buffer.add(second, Samples(frames[part] / 30, colours[part], Box(0, 0, 80, 100), **still))
    return window


def test_a_comb_of_key_frames_is_subtracted_and_a_paced_heart_is_not():
    def share_left(log_level):
        window = window_of(log_level)
        left, taken = (abs(np.fft.rfft(trace)[20]) for trace in (window.colours[1].mean(0), window.rhythm[1]))
        return left / (left + taken)  # at 120 a minute

    assert share_left(lambda frame: 2e-3 * (frame % 15) / 15) < 0.2
    assert share_left(lambda frame: 1e-3 * (np.sin(frame * np.pi / 7.5) + 0.4 * np.sin(frame * np.pi / 3.75))) > 0.9


@pytest.mark.parametrize("bpm", [120, 150, 60])
def test_a_paced_heart_in_step_with_the_frames_is_read(bpm):
    assert_right(scene_of(Person(Heart(bpm, variation=0), pulse=0.002), fps=30, seconds=20), share=1)


def fan(time_s):
    return -0.01 * np.sin(np.pi * 1.4 * time_s) ** 6


@pytest.mark.parametrize("mono", [False, True])
@pytest.mark.parametrize(
    ("person", "lights"),
    [
        (Person(None, lights=[Light(fan, PULSE_COLOUR)]), [Light(fan, PULSE_COLOUR)]),
        (Person(None, roll=Wave(3, 1.2), pitch=Wave(3, 1.2)), []),
        (Person(None, overlays=[CheekLight(Wave(0.01, 1.3), PULSE_COLOUR)]), []),
    ],
    ids=["fan", "rocking", "screen"],
)
def test_a_machines_rhythm_on_a_photograph_is_no_pulse(person, lights, mono):
    readings = read(scene_of(person, lights=lights, mono=mono, seconds=20))
    assert len(readings) == 20
    assert not any(r.bpm for r in readings)


FAINT = 1.1e-4


def test_a_faint_pulse_is_read_over_a_longer_window_and_a_clear_one_is_not():
    faint = scene_of(Person(Heart(72), pulse=FAINT), seconds=60, fps=15)
    readings = read(faint)
    assert_right(faint, readings, share=0.6, since_s=30)
    assert 30 <= max(r.window_s or 0 for r in readings) <= 60
    clear = read(scene_of(Person(Heart(72), pulse=0.002), seconds=24, fps=15))
    assert {r.window_s for r in clear[10:]} == {10}


def test_a_long_window_does_not_hide_a_change_of_rate():
    readings = read(scene_of(Person(Heart(Steps({0: 70, 45: 100})), pulse=FAINT), seconds=70, fps=15))
    assert any(r.bpm and r.window_s > 10 for r in readings[30:45])
    assert not any(r.bpm and r.bpm < 90 for r in readings if r.time_s >= 45 + 10)


def test_the_pulses_colour_is_learnt(monkeypatch):
    learnt = []
    analyse = Analyser.analyse
    monkeypatch.setattr(Analyser, "analyse", lambda self, *given: learnt.append(self.colour) or analyse(self, *given))
    read(scene_of(Person(Heart(72), pulse=0.003, pulse_colour=(0.15, 1, 0.85)), seconds=24))
    assert learnt[-1].value == pytest.approx([0.15, 1, 0.85], abs=0.1)


GLINT = Wander(0.1, (0.5, 2.5), seed=1)


@pytest.mark.parametrize(
    "overlay",
    [CheekLight(Wander(0.02, (0.7, 3), seed=1)), Glasses(lambda time_s: 0.3 + GLINT(time_s))],
    ids=["screen", "glasses"],
)
def test_clustering_finds_the_heart_beside_another_source(overlay):
    scene = scene_of(Person(Heart(72), pulse=6e-4, overlays=[overlay]), mono=True, seconds=18)
    frames = list(scene.frames())
    assert_right(scene, read(scene, frames))
    unclustered = read(scene, frames, settings=Settings(options={"clustering": False}))
    assert (errors(scene, unclustered) <= 5).mean() < 0.5


def test_clustering_leaves_out_a_cheek_that_a_screen_lights():
    scene = scene_of(Person(Heart(72), overlays=[CheekLight(Wave(0.01, 1.7), PULSE_COLOUR)]))
    readings = read(scene)
    regions = readings[-1].regions
    centres = regions.corners.mean(axis=1)
    lit = (centres[:, 0] < 96 - 12) & (np.abs(centres[:, 1] - 84) < 12)
    assert lit.any()
    assert not np.array(regions.kept)[lit].any()
    assert_right(scene, readings)


def test_clustering_leaves_out_a_region_that_something_flaps_over():
    scene = scene_of(Person(Heart(72)), props=[Prop("card", x=Wave(6, 1.7, mean=66), y=100, size=30)])
    readings = read(scene)
    regions = readings[-1].regions
    nearest = np.linalg.norm(regions.corners.mean(axis=1) - (72, 100), axis=1).argmin()
    assert not regions.kept[nearest]
    assert sum(regions.kept) >= len(regions.kept) / 3
    assert_right(scene, readings)
