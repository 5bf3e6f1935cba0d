import numpy as np
import pytest

from pulseward.sources.live.clock import ArrivalClock, ClockError, DeviceClock

DELAY_S = 0.04


def arrivals(true_s, jitter_s=0.02):
    return np.maximum.accumulate(true_s + DELAY_S + np.random.default_rng(1).exponential(jitter_s, len(true_s)))


def placed(stamps_s, arrivals_s):
    clock = DeviceClock()
    return np.array([clock.place(*pair) for pair in zip(stamps_s, arrivals_s, strict=True)], float)


@pytest.mark.parametrize("drift", [0, 200e-6, -200e-6])
def test_an_hour_of_a_drifting_clock_stays_on_time_without_jitter(drift):
    true_s = np.arange(36_000) / 10
    times_s = placed(9e5 + true_s * (1 + drift), arrivals(true_s))
    assert np.abs(times_s - true_s - DELAY_S)[10:].max() < 0.015
    assert np.abs(np.diff(times_s[10:]) / 0.1 - 1).max() < 0.0013


def test_frames_buffered_while_connecting_do_not_shift_the_clock():
    true_s = np.arange(300) / 30
    times_s = placed(true_s, np.maximum(arrivals(true_s), 3 + true_s / 4))
    assert np.nanmax(np.abs(times_s - true_s - DELAY_S)) < 0.01


def test_a_stall_does_not_move_the_frames_that_it_held_up():
    true_s = np.arange(900) / 30
    times_s = placed(true_s, np.where((true_s > 10) & (true_s < 16), 16.1, arrivals(true_s)))
    assert np.abs(times_s - true_s - DELAY_S)[30:].max() < 0.01


@pytest.mark.parametrize("jump_s", [-1000, -2, 2, 1e6])
def test_a_clock_that_resets_or_leaps_gives_correct_rising_times(jump_s):
    true_s = np.arange(600) / 30
    times_s = placed(990 + true_s + jump_s * (true_s >= 10), arrivals(true_s))
    kept = np.isfinite(times_s)
    assert kept.sum() > 550
    assert np.all(np.diff(times_s[kept]) > 0)
    assert np.abs(times_s - true_s - DELAY_S)[kept].max() < 0.01


@pytest.mark.parametrize(("pace", "cause"), [(8, "too fast"), (1.05, "too fast"), (0.8, "ever later")])
def test_a_clock_at_the_wrong_pace_is_reported(pace, cause):
    true_s = np.arange(1200) / 30
    with pytest.raises(ClockError, match=cause):
        placed(pace * true_s, arrivals(true_s))


@pytest.mark.parametrize("fps", [10, 30, 150])
def test_arrival_times_are_smoothed(fps):
    true_s = np.arange(20 * fps) / fps
    arrivals_s = arrivals(true_s, 0.3 / fps)
    times_s = np.array([*map(ArrivalClock().place, arrivals_s)], float)[2 * fps :]
    assert np.diff(times_s).min() > 0
    assert np.diff(times_s).std() < np.diff(arrivals_s).std() / 4
    assert np.abs(times_s - true_s[2 * fps :] - DELAY_S - 0.3 / fps).max() < 1 / fps


def test_arrival_times_keep_a_gap():
    true_s = np.r_[0:5:0.04, 8:12:0.04]
    assert np.nanmax(np.abs(np.array([*map(ArrivalClock().place, true_s)], float) - true_s)) < 1e-6
