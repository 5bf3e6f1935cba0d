"""Single beats, and the rate, rhythm and variability that come of them. All simulated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import Rhythm, Settings
from pulseward.pulse.default.estimator.beats import finder
from pulseward.pulse.default.estimator.beats.rhythm import irregularity, variability
from pulseward.simulation import Heart, Light, Person, Wander, Wave
from tests.engine.measuring import assert_right, errors, read, scene_of


def minute_of(heart, **person):
    return scene_of(Person(heart, **{"pulse": 0.003, **person}), seconds=56, fps=15, width=128, height=128)


def test_an_irregular_heart_has_its_beats_counted(monkeypatch):
    scene = minute_of(Heart(88, irregularity=0.25, harmonic=0.5))
    frames = list(scene.frames())
    readings = read(scene, frames)
    assert_right(scene, readings, share=27 / 42, since_s=15)  # 14 seconds have no rate, and one is 5.1 off
    assert {r.rhythm for r in readings[:40]} == {None}
    assert {(r.rhythm, r.rmssd_ms, r.sdnn_ms) for r in readings[46:]} == {(Rhythm.IRREGULAR, None, None)}
    monkeypatch.setattr(finder, "UNEVEN", 9)
    assert (errors(scene, read(scene, frames), since_s=15) <= 5).mean() < 0.5


def test_beats_are_timed_finer_than_a_frame_and_give_the_variability():
    heart = Heart(Wave(5, 0.25, mean=64), harmonic=0.5)  # it sways with breathing
    readings = read(minute_of(heart))
    beats = [beat for reading in readings for beat in reading.beats]
    found, true = np.array([beat.time_s for beat in beats]), np.array(heart.beat_times(0, 56))
    assert len(found) >= len(true) - 3
    assert np.diff(found).min() > 0.6
    off_s = found - true[np.abs(found[:, None] - true).argmin(axis=1)]
    assert abs(off_s.mean()) < 0.02
    assert off_s.std() < 1 / 15 / 4
    assert np.mean([beat.quality for beat in beats]) > 0.95
    intervals_ms = 1000 * np.diff(true)
    assert readings[-1].rhythm is Rhythm.REGULAR
    assert readings[-1].rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(intervals_ms) ** 2)), abs=10)
    assert readings[-1].sdnn_ms == pytest.approx(intervals_ms.std(), abs=8)


def test_a_lone_extra_beat_is_neither_irregular_nor_variability():
    last = read(minute_of(Heart(70, extra_every=25, variation=0, harmonic=0.5)))[-1]
    assert last.rhythm is Rhythm.REGULAR
    assert last.rmssd_ms < 20


@pytest.mark.parametrize("bpm", [160, 185])
def test_a_racing_heart_is_never_counted_at_half_its_rate(bpm):
    scene = scene_of(Person(Heart(bpm), pulse=0.004), fps=15, seconds=12)
    assert_right(scene, read(scene, settings=Settings(min_confidence=0.3)), share=1, since_s=7)


@pytest.mark.parametrize(
    "scene",
    [
        minute_of(Heart(72), pulse=1.2e-4),
        minute_of(None, yaw=Wander(10), lights=[Light(Wander(0.004, (0.7, 3)), (0.45, 1, 0.65))]),
    ],
    ids=["faint", "noise and motion"],
)
def test_what_is_not_clear_is_never_irregular(scene):
    readings = read(scene)
    assert len(readings) == 56
    assert not any(r.rhythm is Rhythm.IRREGULAR or r.rmssd_ms is not None for r in readings)


@given(st.integers(0, 10_000), st.floats(50, 130))
def test_only_independent_intervals_are_irregular(seed, bpm):
    rng, count, interval_s = np.random.default_rng(seed), round(bpm), 60 / bpm
    steady = interval_s * np.arange(count)
    breathing = np.cumsum(interval_s * (1 + 0.1 * np.sin(2 * np.pi * np.arange(count) / rng.uniform(3.5, 6))))
    extra = steady - 0.35 * interval_s * (np.arange(count) % 12 == 5)
    for regular in steady + rng.normal(0, 0.03 * interval_s, count), breathing, extra:
        assert irregularity(regular) <= finder.REGULAR
    assert irregularity(np.cumsum(interval_s * rng.lognormal(0, 0.25, count))) >= finder.IRREGULAR


def test_timing_noise_does_not_pass_for_variability():
    rng, trusted = np.random.default_rng(0), np.ones(300, bool)

    def of_a_metronome(error_s):
        return variability(np.arange(300) + rng.normal(0, error_s, 300), np.full(300, error_s), trusted)

    assert max(of_a_metronome(0.008)) < 8  # uncorrected, RMSSD would be 20
    assert of_a_metronome(0.03) == (None, None)
