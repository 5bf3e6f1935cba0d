"""Counting the breaths of traces whose rate is known."""

import numpy as np
import pytest

from pulseward import Breathing
from pulseward.breathing.counting import Trace, count_breaths
from pulseward.breathing.history import HISTORY
from pulseward.breathing.view import Evidence, pool
from pulseward.motion import STEPS_HZ
from pulseward.simulation import Breath


def times_s(end_s):
    return end_s - np.arange(HISTORY, -1, -1) / STEPS_HZ


def trace(place, end_s=60, noise=2e-4, seed=0, cut_s=(0, 0)):
    times = times_s(end_s)
    places = np.array([place(time_s) for time_s in times]) + np.random.default_rng(seed).normal(0, noise, len(times))
    cut = (times[1:] > cut_s[0]) & (times[1:] < cut_s[1])
    return Trace(np.diff(places) * ~cut, cut, 1.0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("per_minute", [4, 6, 11, 17, 28, 44, 59])
def test_every_rate_is_counted_whichever_way_the_chest_moves(per_minute, sign):
    breath = Breath(per_minute, variation=0.02, seed=per_minute)
    count = count_breaths(trace(lambda time_s: sign * breath(time_s)))
    assert count.breaths_pm == pytest.approx(breath.true_pm(60), abs=0.7)


@pytest.mark.parametrize(
    "place",
    [
        lambda t: 0.004 * (np.sin(np.pi * t / 2) + 0.55 * np.cos(np.pi * t)),
        lambda t: 0.004 * np.sin(np.pi * t / 2) + 0.002 * t + 0.006 * np.sin(t / 4),
    ],
    ids=["two humps", "drift"],
)
def test_neither_a_second_hump_nor_drift_is_a_breath(place):
    assert count_breaths(trace(place)).breaths_pm == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize("per_minute", [4, 8, 15, 40])
@pytest.mark.parametrize("sign", [1, -1])
def test_there_is_no_rate_20_s_after_the_last_breath(per_minute, sign):
    breath = Breath(per_minute, pauses=[(61, 999)], variation=0)
    last_s = max(time_s for time_s in np.arange(40, 90, 0.1) if breath(time_s) > breath.depth / 2)
    counts = [count_breaths(trace(lambda t: sign * breath(t), last_s + after_s)) for after_s in (0, *range(20, 50))]
    assert [count.status for count in counts] == [Breathing.OK] + 30 * [Breathing.NOT_SEEN]


def test_a_pause_or_a_cut_is_not_counted_as_a_long_breath():
    paused, steady = Breath(20, pauses=[(20, 40)]), Breath(20)
    assert count_breaths(trace(paused)).breaths_pm == pytest.approx(20, abs=1)
    assert count_breaths(trace(steady, cut_s=(44, 48))).breaths_pm == pytest.approx(20, abs=1)


def test_noise_and_what_is_too_fast_have_no_rate():
    assert {count_breaths(trace(lambda _: 0, noise=0.003, seed=seed)).breaths_pm for seed in range(100)} == {None}
    assert count_breaths(trace(Breath(80))).breaths_pm is None


def evidence(*arguments, **more):
    found = trace(*arguments, **more)
    return Evidence(count_breaths(found), found)


def test_cameras_that_are_each_too_noisy_give_a_rate_together():
    alone, together = [], []
    for seed in range(20):
        views = [evidence(Breath(16, depth=(-1) ** k * 0.012), noise=0.0045, seed=9 * seed + k) for k in range(3)]
        alone.append(any(view.count.breaths_pm for view in views))
        together.append(abs((pool(views)[1].breaths_pm or 0) - 16) <= 2)
    assert np.mean(together) > np.mean(alone) + 0.3


def test_cameras_that_see_two_rates_give_none():
    assert pool([evidence(Breath(12)), evidence(Breath(19))])[1].status is Breathing.VIEWS_DISAGREE
