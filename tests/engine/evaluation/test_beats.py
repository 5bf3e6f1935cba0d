import numpy as np
import pytest

from pulseward.evaluation.references.beats import beat_rates
from pulseward.evaluation.references.series import Reference
from pulseward.simulation import Heart

ENDS_S = np.arange(12.0, 39)


def finger(heart, times_s):
    """A steep upstroke, and a dicrotic wave of half the height."""
    phase = np.array([heart.beats(time_s) for time_s in times_s]) % 1
    systole = np.exp(-(((phase - 0.2) / np.where(phase < 0.2, 0.08, 0.16)) ** 2))
    return systole + 0.5 * np.exp(-(((phase - 0.58) / 0.13) ** 2))


def errors(heart, times_s, values, **options):
    found = Reference(*beat_rates(times_s, values, **options)).mean_bpm(ENDS_S - 10, ENDS_S)
    return np.abs(found - [heart.true_bpm(end_s) for end_s in ENDS_S])


@pytest.mark.parametrize(("bpm", "hz"), [(40, 20), (75, 30), (130, 60), (200, 60), (75, 1000)])
@pytest.mark.parametrize("sign", [1, -1])
def test_rates_survive_drift_noise_and_either_polarity(bpm, hz, sign):
    times_s = np.arange(0, 40, 1 / hz)
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(times_s))
    values = sign * finger(Heart(bpm), times_s) * (1 + 0.3 * np.sin(times_s)) + np.sin(0.7 * times_s) + noise
    assert errors(Heart(bpm), times_s, 5000 + 100 * values).max() < 0.5


def test_an_ecgs_t_wave_is_not_a_beat():
    times_s = np.arange(0, 40, 1 / 130)
    phase = np.array([Heart(70).beats(time_s) for time_s in times_s]) % 1
    values = np.exp(-(((phase - 0.3) / 0.015) ** 2)) + 0.6 * np.exp(-(((phase - 0.6) / 0.07) ** 2))
    assert errors(Heart(70), times_s, values, ecg=True).max() < 0.5


@pytest.mark.parametrize("lost", [0, np.nan, "noise"])
def test_a_lost_signal_gives_no_rate_and_spoils_none(lost):
    times_s = np.arange(0, 40, 1 / 60)
    values = 3 + finger(Heart(70), times_s)
    values[1200:1800] = 3.4 + np.random.default_rng(0).standard_normal(600) if lost == "noise" else lost
    found = errors(Heart(70), times_s, values)
    assert found[ENDS_S < 19].max() < 0.5
    assert np.isnan(found[(ENDS_S > 24) & (ENDS_S < 36)]).all()
    assert np.nanmax(found) < 2


def test_noise_has_no_beats():
    noise = np.random.default_rng(0).standard_normal(36_000)
    assert [len(beat_rates(np.arange(36_000) / 60, values)[1]) for values in (noise, noise.cumsum())] == [0, 0]
