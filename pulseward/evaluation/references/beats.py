"""A contact waveform becomes a rate for each beat. Beats that are in doubt are left out, never filled in."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from pulseward.records import Floats

MIN_SAMPLE_HZ = 10.0
WORK_HZ = 100
PULSE_BAND_HZ, QRS_BAND_HZ = (0.5, 8.0), (8.0, 25.0)
QRS_S = 0.1
MAX_BPM = 240
MAX_GAP_S = 0.3  # missing samples are bridged for this long
FLAT_S = 0.75  # a value that stays the same for this long is a lost signal
MIN_STRETCH_S = 3.0
LOCAL_S = 2.0  # holds at least one beat
MIN_HEIGHT = 0.45  # of an upstroke, as a share of the steepest nearby
NEIGHBOURS = 9  # the beats that each is compared with
MAX_DEVIATION = 0.3  # of an interval from its neighbours' median: beyond it a beat was missed or made up
MIN_LIKENESS = 0.8  # the median correlation of successive beats' shapes: below it the signal is noise
SHAPE_POINTS = 24


def beat_rates(times_s: Floats, values: Floats, ecg: bool = False) -> tuple[Floats, Floats]:
    """The middle of each interval between beats, and its rate in bpm. Times must rise; lost samples may be NaN."""
    known = np.isfinite(values)
    times_s, values = times_s[known], values[known]
    moving = ~_flat(times_s, values)
    times_s, values = times_s[moving], values[moving]
    breaks = np.flatnonzero(np.diff(times_s) > MAX_GAP_S) + 1
    found = [np.zeros((2, 0))]
    for stretch_s, stretch in zip(np.split(times_s, breaks), np.split(values, breaks), strict=True):
        if len(stretch_s) and stretch_s[-1] - stretch_s[0] >= MIN_STRETCH_S:
            middles_s, bpm = _unbroken_rates(_resample(stretch_s, stretch), ecg)
            found.append(np.array([stretch_s[0] + middles_s, bpm]))
    middles_s, bpm = np.hstack(found)
    return middles_s, bpm


def _flat(times_s: Floats, values: Floats) -> np.ndarray:
    if not len(values):
        return np.zeros(0, bool)
    starts = np.r_[0, np.flatnonzero(np.diff(values)) + 1]
    ends = np.r_[starts[1:], len(values)]
    return np.repeat(times_s[ends - 1] - times_s[starts] >= FLAT_S, ends - starts)


def _resample(times_s: Floats, values: Floats) -> Floats:
    values = values / np.abs(values).max()
    if (step := round(len(values) / (times_s[-1] - times_s[0]) / WORK_HZ)) > 1:
        values = ndimage.uniform_filter1d(values, step)
    return np.interp(np.arange(times_s[0], times_s[-1], 1 / WORK_HZ), times_s, values)


def _unbroken_rates(wave: Floats, ecg: bool) -> tuple[Floats, Floats]:
    band = signal.butter(2, QRS_BAND_HZ if ecg else PULSE_BAND_HZ, "bandpass", fs=WORK_HZ, output="sos")
    wave = signal.sosfiltfilt(band, wave)
    if ecg:
        wave = marks = ndimage.gaussian_filter1d(wave**2, QRS_S * WORK_HZ / 4)
    else:
        # The upstroke is the steeper side, whichever way the sensor counts.
        marks = max(np.gradient(wave), -np.gradient(wave), key=lambda slope: float(np.median(_local_top(slope))))
    peaks = signal.find_peaks(marks, height=MIN_HEIGHT * _local_top(marks), distance=WORK_HZ * 60 // MAX_BPM)[0]
    if len(peaks) < 3:
        return np.zeros(0), np.zeros(0)
    before, top, after = marks[peaks - 1], marks[peaks], marks[peaks + 1]
    beats = peaks + 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-30)  # a parabola's vertex
    lengths = np.diff(beats)
    regular = np.abs(lengths / ndimage.median_filter(lengths, NEIGHBOURS, mode="mirror") - 1) <= MAX_DEVIATION
    good = regular & (ndimage.median_filter(_likeness(wave, beats), NEIGHBOURS, mode="mirror") >= MIN_LIKENESS)
    return (beats[:-1] + lengths / 2)[good] / WORK_HZ, 60 * WORK_HZ / lengths[good]


def _local_top(values: Floats) -> Floats:
    return np.asarray(ndimage.maximum_filter1d(values, round(LOCAL_S * WORK_HZ)))


def _likeness(wave: Floats, beats: Floats) -> Floats:
    """For each interval, how well the wave after its first beat matches the wave after its second."""
    reach = ndimage.median_filter(np.diff(beats), NEIGHBOURS, mode="mirror")[:, None] * np.linspace(-1, 1, SHAPE_POINTS)
    first, second = (np.interp(at[:, None] + reach, np.arange(len(wave)), wave) for at in (beats[:-1], beats[1:]))
    first, second = first - first.mean(axis=1, keepdims=True), second - second.mean(axis=1, keepdims=True)
    scale = np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
    return np.asarray((first * second).sum(axis=1) / np.maximum(scale, 1e-300))
