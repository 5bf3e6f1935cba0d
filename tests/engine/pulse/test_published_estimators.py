"""The subject's side of each published method, fed with colours whose rate is known."""

import pickle
from dataclasses import replace
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import Box, PulsewardError, Settings, Status
from pulseward.batches import Samples
from pulseward.pulse.catalogue import METHODS, build_method, method_class
from pulseward.pulse.parameters import parameters_of
from pulseward.pulse.published.green import TABLE_1

PUBLISHED = [name for name in METHODS if name != "default"]
SKIN, PULSE = np.array([190.0, 140, 120]), np.array([0.3, 1, 0.5])
REGIONS = 4


def skin(times_s, bpm=77.0, strength=0.002, noise=0.05, drift=0.004):
    """(frames, regions, 3). Without a drift of the light, HR-NF would scale the channels alike and cancel the pulse."""
    lit = SKIN * (1 + drift * np.sin(2 * np.pi * 0.2 * times_s))[:, None, None]
    wave = strength * np.sin(2 * np.pi * bpm / 60 * times_s)
    return lit * (1 + wave[:, None, None] * PULSE) + np.random.default_rng(0).normal(0, noise, (len(wave), REGIONS, 3))


def batches(times_s, colours):
    for second in np.unique(np.ceil(times_s)).astype(int):
        part = np.ceil(times_s) == second
        weights = np.ones(colours[part].shape[:2])
        yield second, Samples(times_s[part], colours[part], Box(0, 0, 9, 9), weights, epoch=(second - 1) // 10)


def estimates(method, times_s, colours):
    estimator = method.estimator()
    return [estimator.step(*batch) for batch in batches(times_s, colours)]


def clock(seconds=33, fps=30):
    return np.arange(1, seconds * fps + 1) / fps


def tolerance_bpm(method):
    return max(2, method.sampling.bin_bpm * 0.6)


def uneven():
    dice = np.random.default_rng(1)
    times_s = np.r_[clock(20, 30), 20 + clock(13, 15)]
    return (times_s - dice.uniform(0, 0.02, len(times_s)))[dice.random(len(times_s)) > 0.05]


@pytest.mark.parametrize("times_s", [clock(fps=10), clock(), clock(fps=150), uneven()], ids=["10", "30", "150", "vfr"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_rate_is_found_at_any_frame_rate_once_the_window_is_full(name, times_s):
    method = build_method(Settings(name))
    found = estimates(method, times_s, skin(times_s, bpm=85))
    full = int(method.sampling.needed_s)
    assert {estimate.status for estimate in found[: full - 1]} == {Status.WARMING_UP}
    assert [estimate.bpm for estimate in found[full:]] == pytest.approx([85] * (33 - full), abs=tolerance_bpm(method))


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name not in ("pos", "chrom")])
@pytest.mark.parametrize("channels", [[1], [1, 1, 1]], ids=["mono", "grey"])
def test_one_channel_is_enough(name, channels):
    method = build_method(Settings(name))
    last = estimates(method, clock(), skin(clock(), bpm=99)[..., channels])[-1]
    assert last.bpm == pytest.approx(99, abs=tolerance_bpm(method))


@pytest.mark.parametrize("name", ["pos", "chrom"])
def test_projections_cancel_a_flickering_lamp_and_find_nothing_in_grey(name):
    method = build_method(Settings(name))
    colours = skin(clock()) * (1 + 0.02 * np.sin(2 * np.pi * 2 * clock()))[:, None, None]
    assert estimates(method, clock(), colours)[-1].bpm == pytest.approx(77, abs=1)
    assert estimates(build_method(Settings("green")), clock(), colours)[-1].bpm == pytest.approx(120, abs=4)
    assert estimates(method, clock(), colours[..., [1, 1, 1]])[-1].status is Status.NO_PULSE


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_view_that_cannot_give_a_rate_says_why(name):
    method = build_method(Settings(name))

    def status(times_s, colours):
        return estimates(method, times_s, colours)[-1].status

    assert status(clock(), 0 * skin(clock())) is Status.NO_PULSE
    assert status(clock(fps=4), skin(clock(fps=4))) is Status.LOW_FRAME_RATE
    often_away = clock(36)[clock(36) % 3 > 1.5]
    assert status(often_away, skin(often_away)) is Status.HIDDEN


def test_a_short_gap_is_bridged_as_it_passes_through_the_window():
    times_s = clock(28)[(clock(28) <= 11) | (clock(28) > 14)]
    assert {found.status for found in estimates(build_method(Settings("pos")), times_s, skin(times_s))[9:]} == {"ok"}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_pulse_gets_more_confidence_than_noise(name):
    method = build_method(Settings(name))
    assert estimates(method, clock(), skin(clock(), bpm=85))[-1].confidence > 0.55
    noise = estimates(method, clock(40), skin(clock(40), strength=0))
    assert np.median([estimate.confidence for estimate in noise[30:]]) < 0.35


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_waveform_is_the_pulse_at_its_own_time(name):
    wave = estimates(build_method(Settings(name)), clock(), skin(clock()))[-1].waveform
    times_s = wave.end_s - np.arange(len(wave.samples))[::-1] / wave.rate_hz
    assert abs(np.corrcoef(wave.samples, np.sin(2 * np.pi * 77 / 60 * times_s))[0, 1]) > 0.9


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_pickled_estimator_carries_on_and_does_not_grow(name):
    *early, last = batches(clock(65), skin(clock(65)))
    estimator, sizes = build_method(Settings(name)).estimator(), {}
    for second, samples in early:
        estimator.step(second, samples)
        sizes[second] = len(pickle.dumps(estimator))
    copy = pickle.loads(pickle.dumps(estimator))
    assert copy.step(*last).bpm == estimator.step(*last).bpm
    assert sizes[64] < 1.02 * sizes[44]


@pytest.mark.parametrize("configuration", TABLE_1)
def test_each_configuration_of_green_reads_hr0_off_its_own_bins(configuration):
    method = build_method(Settings("green", {"configuration": configuration, "output": "hr0"}))
    bins = estimates(method, clock(31), skin(clock(31)))[-1].bpm / method.sampling.bin_bpm
    assert bins == pytest.approx(round(77 / method.sampling.bin_bpm))


def test_brightness_takes_a_spectrum_without_a_peak_for_a_still_picture():
    colours = skin(clock(8), strength=0, noise=0, drift=0)
    colours[-90] += 5  # one flash has a flat spectrum
    assert estimates(build_method(Settings("brightness")), clock(8), colours)[-1].status is Status.NO_PULSE
    assert estimates(build_method(Settings("brightness", {"still_ratio": 0})), clock(8), colours)[-1].bpm


def test_the_derivative_filter_favours_the_higher_of_two_rates():
    colours = skin(clock(), bpm=100) + skin(clock(), bpm=40, strength=0.003)
    for switched_on, expected in ((True, 100), (False, 40)):
        method = build_method(Settings("hr-nf", {"derivative_filter": switched_on, "adaptive_filter": False}))
        assert estimates(method, clock(), colours)[-1].bpm == pytest.approx(expected, abs=1)


def test_hr_mrt_keeps_the_regions_that_agree():
    colours = skin(clock(39))
    colours[:, 2] = skin(clock(39), bpm=130, strength=0.003)[:, 2]
    last = estimates(build_method(Settings("hr-mrt")), clock(39), colours)[-1]
    assert last.kept == (True, True, False, True)
    assert last.bpm == pytest.approx(77, abs=1)


@pytest.mark.parametrize(
    ("options", "strays_kept"),
    [({}, False), ({"similarity_sigma": 1}, True), ({"join_distance": 100, "leave_distance": 100}, True)],
)
def test_hr_mrt_removes_noisy_regions_which_the_thesiss_fixed_limits_keep(options, strays_kept):
    """The pulse is as faint as on real skin: every region's spectrum is mostly noise."""
    dice, times_s = np.random.default_rng(0), clock(10)
    traces = dice.normal(size=(40, 3, len(times_s)))
    traces[:32, 1] += 0.6 * np.sin(2 * np.pi * 77 / 60 * times_s)
    traces[32:, 1] += 0.6 * np.sin(2 * np.pi * 130 / 60 * times_s)
    kept = set(build_method(Settings("hr-mrt", options)).agreeing(times_s, traces))
    assert len(kept & set(range(32))) >= 30
    assert kept - set(range(32)) == (set(range(32, 40)) if strays_kept else set())


@pytest.mark.parametrize(("tracked_s", "status"), [(0.6, Status.OK), (0.15, Status.MOVING)])
def test_hr_mrt_reads_across_the_pauses_between_blocks_unless_little_else_is_left(tracked_s, status):
    times_s = clock()[-clock() % 1 < tracked_s]
    estimator = build_method(Settings("hr-mrt", {"mixture": (0, 1, 0)})).estimator()
    colours = skin(times_s, bpm=140, drift=0)
    *_, last = (estimator.step(second, replace(part, epoch=second)) for second, part in batches(times_s, colours))
    assert last.status is status
    assert last.bpm == (pytest.approx(140, abs=1) if status is Status.OK else None)


@pytest.mark.parametrize("bpm", [62, 79, 91, 120])
def test_brightness_reads_between_the_bins_of_its_short_window(bpm):
    def rate(**options):
        return estimates(build_method(Settings("brightness", options)), clock(8), skin(clock(8), bpm, drift=0))[-1].bpm

    assert rate() == pytest.approx(bpm, abs=1.5)
    assert abs(rate(fft_points=128) - bpm) > 5


def extremes(parameter):
    if get_origin(parameter.kind) is Literal:
        return get_args(parameter.kind)
    if get_origin(parameter.kind) is tuple:
        return [[limit] * len(parameter.default) for limit in (parameter.low, parameter.high)]
    return [True, False] if parameter.kind is bool else [parameter.low, parameter.high or parameter.low]


@pytest.mark.parametrize("name", PUBLISHED)
@given(data=st.data())
def test_options_at_their_limits_are_refused_or_give_a_rate_in_the_band(name, data):
    known = parameters_of(method_class(name))
    chosen = data.draw(st.lists(st.sampled_from(list(known)), min_size=1, max_size=3, unique=True))
    options = {"window_s": 3} if "window_s" in known else {}
    options |= {key: data.draw(st.sampled_from(extremes(known[key]))) for key in chosen}
    try:
        method = build_method(Settings(name, options))
    except PulsewardError as error:
        assert any(word in str(error) for word in (*known, "bins"))
        return
    times_s = clock(min(int(method.sampling.needed_s) + 2, 18))
    for estimate in estimates(method, times_s, skin(times_s)):
        assert estimate.bpm is None or method.low_bpm - 1e-6 <= estimate.bpm <= method.high_bpm + 1e-6
        assert 0 <= estimate.confidence <= 1
