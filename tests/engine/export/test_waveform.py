import csv

import numpy as np
import pytest

from pulseward import Box, PulsewardError, Reading, Status, Waveform, analyze_frames
from pulseward.export.waveform import WaveformFile, pulse_wave
from pulseward.simulation import Heart, Person, Scene

HEART = Heart(75)


def reading(second, subject="a", status=Status.OK, gain=1.0, rate_hz=20, lag_s=0.05):
    """Its window has ringing in the half second at each end."""
    times_s = second - lag_s + np.arange(1 - min(second, 10) * rate_hz, 1) / rate_hz
    samples = np.array([HEART.wave(time_s) for time_s in times_s])
    samples[: rate_hz // 2] = samples[-rate_hz // 2 :] = 9
    wave = Waveform(times_s[-1], rate_hz, gain * samples) if second >= 5 and gain else None
    return Reading(second, "camera", subject, status, None, 0, Box(0, 0, 9, 9), wave)


def errors(samples):
    return np.array([sample.pulse - HEART.wave(sample.time_s) for sample in samples if sample.pulse is not None])


@pytest.mark.parametrize(("rate_hz", "lag_s"), [(20, 0.05), (50, 0.013)])
def test_windows_of_any_scale_and_sign_join_without_seams_or_edges(rate_hz, lag_s):
    gains = [1, 1, 1, 1, 1, *np.random.default_rng(0).choice([-30, -1, 0.01, 5], 25)]
    samples = list(pulse_wave(reading(at, gain=gain, rate_hz=rate_hz, lag_s=lag_s) for at, gain in enumerate(gains, 1)))
    assert [sample.time_s for sample in samples] == pytest.approx(np.arange(1, 601) / 20)
    assert all(sample.pulse is not None for sample in samples[20:-20])
    assert np.abs(errors(samples)).max() < 0.1


def test_samples_carry_their_seconds_status_and_absences_stay_empty():
    readings = [reading(at, status=Status.MOVING if at == 7 else Status.OK) for at in range(1, 9)]
    samples = list(pulse_wave([*readings, reading(40, gain=0), reading(40, "b", gain=0)]))
    assert [sample.time_s for sample in samples if sample.status is Status.MOVING] == list(np.arange(121, 141) / 20)
    assert [(sample.subject, sample.pulse) for sample in samples if sample.time_s > 8] == [
        ("a", None),
        ("b", None),
    ] * 20


def test_samples_come_while_readings_still_do():
    readings = (reading(at) for at in range(1, 1000))
    next(pulse_wave(readings))
    assert next(readings).time_s < 20


def likeness(heart, times_s, wave):
    return np.corrcoef(wave, [heart.wave(time_s) for time_s in times_s])[0, 1]


def test_each_persons_wave_is_their_own_heart_as_well_as_the_methods_windows_show_it():
    scene = Scene([Person(Heart(64), pulse=0.002), Person(Heart(97), pulse=0.002)], seconds=16, fps=20)
    readings = list(analyze_frames(scene.frames()))
    samples = [sample for sample in pulse_wave(readings) if sample.pulse is not None]
    for last in readings[-2:]:
        heart = scene.people[scene.person_at(last.box, last.time_s)].heart
        times_s, wave = np.transpose([(each.time_s, each.pulse) for each in samples if each.subject == last.subject])
        window = last.waveform.samples[20:-20]
        window_s = last.waveform.end_s - 1 + np.arange(1 - len(window), 1) / 20
        assert len(wave) > 13 * 20
        assert likeness(heart, times_s, wave) > max(likeness(heart, window_s, window) - 0.1, 0.8)


def test_the_file_holds_the_same_and_names_stay_text(tmp_path):
    readings = [reading(at, "=1+1") for at in range(1, 20)]
    with WaveformFile(tmp_path / "wave.csv") as file:
        for each in readings:
            file.add(each)
    rows = list(csv.DictReader((tmp_path / "wave.csv").read_text().splitlines()))
    assert [float(row["pulse"]) if row["pulse"] else None for row in rows] == [s.pulse for s in pulse_wave(readings)]
    assert rows[0] == {"time_s": "0.05", "subject": "'=1+1", "pulse": "", "status": "ok"}


def test_the_input_is_never_replaced(tmp_path):
    (tmp_path / "times.csv").write_text("0")
    with pytest.raises(PulsewardError, match="destroy the input"):
        WaveformFile(tmp_path / "times.csv", source=tmp_path)
