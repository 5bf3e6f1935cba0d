"""The parts of the published methods, on signals with known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal

from pulseward.diagnostics.calibration import densest
from pulseward.pulse.published.hr_mrt import clustering
from pulseward.pulse.published.signal import filters, peak_rules, separation, traces
from pulseward.pulse.published.signal.spectra import Spectrum

SEEDS = st.integers(0, 10_000)


@pytest.mark.parametrize(("name", "window"), [("hamming", np.hamming), ("barthann", filters.bartlett_hann)])
def test_the_band_pass_is_scipys(name, window):
    taps = filters.band_pass_taps(129, (50, 180), 100, window)
    assert taps == pytest.approx(signal.firwin(129, [50 / 60, 3], pass_zero=False, window=name, fs=100, scale=False))
    noise = np.random.default_rng(0).normal(size=(2, 500))
    assert filters.fir(noise, taps) == pytest.approx(signal.lfilter(taps, 1, noise))


def test_resampling_follows_capture_times_and_averages_a_fast_cameras_noise():
    dice = np.random.default_rng(0)
    times_s = np.sort(dice.uniform(0, 5, 200))
    assert traces.resample(times_s, 3 * times_s, 40, 50) == pytest.approx(3 * (times_s[-1] - np.arange(50)[::-1] / 40))
    noise = traces.resample(np.arange(15_000) / 150, dice.normal(size=15_000), 30, 2900)
    assert noise.std() == pytest.approx(5**-0.5, rel=0.05)


def test_the_latest_windows_end_at_even_steps_of_the_last_second():
    assert traces.latest_windows(np.arange(20.0), 3, rate_hz=10, steps_per_s=2).tolist() == [[12, 13, 14], [17, 18, 19]]
    assert traces.latest_windows(np.arange(3.0), 3, rate_hz=10, steps_per_s=2).tolist() == [[0, 1, 2]]


def mixed_sources(seed):
    dice, times_s = np.random.default_rng(seed), np.arange(3000) / 60
    sources = np.array([np.sin(7.5 * times_s), dice.laplace(size=3000), dice.uniform(-1, 1, 3000)])
    return sources, (np.linalg.qr(dice.normal(size=(3, 3)))[0] + 0.3 * np.eye(3)) @ sources + 100


@pytest.mark.parametrize("separate", [separation.fast_ica, separation.jade])
@given(SEEDS)
def test_ica_recovers_every_source(separate, seed):
    sources, mixed = mixed_sources(seed)
    found = separate(mixed) @ traces.centre(mixed)
    assert np.abs(np.corrcoef(sources, found)[:3, 3:]).max(axis=1).min() > 0.98


def test_a_warm_start_keeps_the_components_in_their_order():
    _, mixed = mixed_sources(1)
    start = separation.fast_ica(mixed)[[2, 0, 1]]
    assert np.abs(separation.fast_ica(mixed, start)) == pytest.approx(np.abs(start), abs=0.02)


@pytest.mark.parametrize("separate", [separation.pca, separation.fast_ica, separation.jade])
def test_equal_channels_are_one_source_and_flat_ones_none(separate):
    assert separate(np.tile(np.sin(np.arange(300.0)), (3, 1))).shape == (1, 3)
    assert separate(np.full((3, 300), 7.0)).shape == (0, 3)


@pytest.mark.parametrize(
    ("rule", "given_in_turn", "expected"),
    [
        (peak_rules.WeightedMean(2, 10, 0.1), [70, 74, 172], [70, 72, (74 + 82) / 2]),
        (peak_rules.JumpAverage(3, 10), [70, 75, 110, 112], [70, 75, 85, 112]),
        (peak_rules.HighestNearPeak(12), [[70], [140, 80, 71], [140], [140, 90]], [70, 80, None, 90]),
        (peak_rules.NearestHighPeak(4, 12), [[70], [78, 70], [140, 85, 77], [40, 50, 120, 130, 77]], [70, 78, 77, 40]),
    ],
)
def test_history_rules(rule, given_in_turn, expected):
    assert [rule(value) for value in given_in_turn] == expected


def test_the_adaptive_mask_prefers_a_peak_that_lasts_to_a_higher_one_that_is_new():
    bpm, mask = np.arange(30, 240, 0.25), peak_rules.AdaptiveMask(2)

    def peaks(*pairs):
        return Spectrum(bpm, 0.1 + sum(height * np.exp(-((bpm - at) ** 2)) for at, height in pairs))

    mask(peaks((70, 1)))
    mask(peaks((71, 1)))
    assert mask(peaks((72, 1), (120, 3))).peaks_bpm()[0] == pytest.approx(72, abs=0.5)
    assert [mask(peaks((72, 1), (120, 3))).peaks_bpm()[0] for _ in range(2)][-1] == 120


@given(SEEDS, st.floats(0.01, 100))
def test_the_distance_is_the_least_of_equation_4_28_at_any_scale(seed, scale):
    spectra = np.random.default_rng(seed).rayleigh(size=(2, 50))
    first, second = spectra / np.sqrt((spectra**2).mean(axis=1, keepdims=True))

    def distance(alpha):
        return np.average((alpha**0.5 * first - alpha**-0.5 * second) ** 2, weights=np.maximum(first, second))

    least = optimize.minimize_scalar(distance, bounds=(0.1, 10)).fun
    assert clustering.spectral_distance(scale * spectra[0], spectra[1]) == pytest.approx(least)


@given(SEEDS)
def test_the_largest_cluster_is_the_regions_that_share_a_peak(seed):
    dice = np.random.default_rng(seed)
    spectra = dice.rayleigh(0.03, size=(30, 100))
    spectra[np.arange(30), [20] * 16 + [50] * 9 + [60, 70, 80, 90, 99]] = 1
    spectra *= dice.uniform(0.1, 10, (30, 1))
    groups = clustering.clusters(spectra, 1.74, 1.83, seed)
    assert clustering.largest_cluster(spectra, 1.74, 1.83, seed) == list(range(16))
    assert groups == clustering.clusters(spectra, 1.74, 1.83, seed)
    assert max(map(max, groups)) < 25


def test_calibration_takes_the_commonest_weights_and_not_the_mean():
    common = [np.array([-0.2, 0.5, -0.3]) + 0.01 * step for step in range(4)]
    assert densest([np.array([0.9, 0.1, 0]), *common, np.array([0, 1, 0])]) == pytest.approx(np.array(common))
