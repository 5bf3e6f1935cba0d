"""The default estimator on a camera that leaves frames out. All simulated."""

import numpy as np
import pytest

from pulseward import Box, Rhythm, Status
from pulseward.batches import Samples
from pulseward.pulse.default.estimator.beats.model import BeatModel
from pulseward.pulse.default.method import Default
from pulseward.simulation import Heart, Wave

PULSE_COLOUR = np.array([0.45, 1, 0.65])
FRAMES = np.arange(60 * 30 + 1)
THINNINGS = {
    "15 a second": FRAMES[::2],
    "10 a second": FRAMES[::3],
    "uneven": np.cumsum([0, *np.random.default_rng(0).integers(2, 5, len(FRAMES))]),
    "mostly halved": np.cumsum([0, *np.random.default_rng(0).choice([1, 2, 2, 2, 2, 2, 2], len(FRAMES))]),
    "switching": FRAMES[FRAMES % np.array([1, 3, 2, 3])[FRAMES // 250 % 4] == 0],
}


def estimates(log_level, frames, seconds, fps=30):
    """Of a noisy face whose pulse-coloured level is this function of time, in the frames of these numbers."""
    times_s = np.round(frames[frames <= seconds * fps] / fps, 3)
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(times_s), 30, 3))
    colours = 100 * np.exp(log_level(times_s).reshape(len(times_s), -1, 1) * PULSE_COLOUR + noise)
    estimator, found = Default().estimator(), []
    for second in range(1, seconds + 1):
        first, end = times_s.searchsorted([second - 1, second], "right")
        part, count = slice(first - 1, end), end - first + 1
        still = {"weights": np.ones((count, 30)), "pose": np.zeros((count, 6)), "background": np.ones((count, 3))}
        found.append(estimator.step(second, Samples(times_s[part], colours[part], Box(0, 0, 80, 100), **still)))
    return found


def rates(found):
    return np.array([each.bpm if each.confidence >= Default.min_confidence else np.nan for each in found])


def pulse_of(heart):
    return lambda times_s: -3e-3 * np.array([heart.wave(time_s) for time_s in times_s])


def key_frames(times_s, every):
    """An encoder's error grows until the next key frame, in each region in its own way."""
    shares = np.random.default_rng(every).uniform(-1, 3, 30)
    return 2e-3 * (np.round(times_s * 30) % every / every)[:, None] * shares


@pytest.mark.parametrize("thinning", THINNINGS)
@pytest.mark.parametrize(("bpm", "fps"), [(48, 30), (75, 29.97), (160, 30)])
def test_thinned_frames_give_the_rate(thinning, bpm, fps):
    heart = Heart(bpm)
    found = estimates(pulse_of(heart), THINNINGS[thinning], 20, fps)
    assert Status.LOW_FRAME_RATE not in {each.status for each in found}
    off = np.abs(rates(found)[9:] - [heart.true_bpm(second) for second in range(10, 21)])
    assert not (off > 5).any()
    assert (off <= 5).mean() >= 0.9


@pytest.mark.parametrize("thinning", THINNINGS)
def test_key_frames_are_no_pulse_in_thinned_frames(thinning):
    assert np.isnan(rates(estimates(lambda times_s: key_frames(times_s, 15), THINNINGS[thinning], 40))).all()


def test_key_frames_are_no_pulse_after_a_burst_of_frames():
    burst = np.concatenate([[0], 29 + np.arange(30) * 0.03, FRAMES[30:]])  # a second's frames, a millisecond apart
    assert np.isnan(rates(estimates(lambda times_s: key_frames(times_s, 15), burst, 20))).all()


def test_the_key_frames_of_two_encoders_are_no_pulse():
    found = estimates(lambda times_s: key_frames(times_s, 23) + key_frames(times_s, 29), FRAMES, 30)
    assert np.isnan(rates(found)).all()


@pytest.mark.parametrize(
    ("thinning", "bpm", "is_given"),
    [("15 a second", 107, True), ("10 a second", 64, True), ("10 a second", 107, False), ("uneven", 107, False)],
)
def test_variability_needs_enough_frames_to_a_beat(thinning, bpm, is_given):
    heart = Heart(Wave(3, 0.25, mean=bpm), harmonic=0.5)
    report = estimates(pulse_of(heart), THINNINGS[thinning], 48)[-1].beats
    true_ms = 1000 * np.sqrt(np.mean(np.diff(heart.beat_times(0, 48), 2) ** 2))
    assert report.rhythm is Rhythm.REGULAR
    assert report.rmssd_ms == (pytest.approx(true_ms, abs=10) if is_given else None)


def test_a_clear_pulse_has_its_beats_in_every_second():
    heart = Heart(72, harmonic=0.5)
    found = [each.beats.beats for each in estimates(pulse_of(heart), FRAMES, 30)]
    assert sum(map(bool, found[12:])) == 18
    times_s = [beat.time_s for beats in found for beat in beats if 10 < beat.time_s < 28.5]
    assert times_s == pytest.approx(heart.beat_times(10, 28.5), abs=0.04)


def test_beats_are_sought_less_often_in_noise(monkeypatch):
    fits, fit = [], BeatModel.fit
    monkeypatch.setattr(BeatModel, "fit", lambda *call: fits.append(call) or fit(*call))
    estimates(np.zeros_like, FRAMES, 40)
    assert 10 <= len(fits) <= 25
