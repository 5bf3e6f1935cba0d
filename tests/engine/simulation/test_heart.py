import numpy as np
import pytest

from pulseward.simulation import Heart, Ramp, Steps


def waves(heart, seconds, hz=50):
    return np.array([heart.wave(time_s) for time_s in np.arange(0, seconds, 1 / hz)])


@pytest.mark.parametrize("bpm", [42, 73, 185, Ramp({0: 60, 60: 140})])
def test_the_true_rate_is_the_rate_of_the_wave(bpm):
    wave = waves(Heart(bpm), 60)
    rises = np.count_nonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    assert rises == pytest.approx(Heart(bpm).true_bpm(60, span_s=60), abs=1)
    assert wave.std() == pytest.approx(1, abs=0.02)


def test_a_step_takes_one_span_to_pass_through_the_true_rate():
    heart = Heart(Steps({0: 80, 20: 120}), variation=0)
    assert [heart.true_bpm(time_s) for time_s in (30, 25, 20, 3)] == pytest.approx([120, 100, 80, 80])


def test_the_rate_wanders_around_its_mean():
    rates = [Heart(70).true_bpm(time_s, span_s=0.1) for time_s in range(600)]
    assert np.mean(rates) == pytest.approx(70, abs=0.2)
    assert np.std(rates) == pytest.approx(0.03 * 70, rel=0.15)


def test_equal_hearts_beat_together_and_another_seed_does_not():
    assert np.array_equal(waves(Heart(70), 5), waves(Heart(70), 5))
    lead = [Heart(70).beats(time_s) - Heart(70, seed=1).beats(time_s) for time_s in range(60)]
    assert np.ptp(lead) > 0.25
