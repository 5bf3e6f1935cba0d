"""A belt's or an impedance monitor's waveform becomes a rate for each breath.

It shares no code with the camera's count, so that a fault of that cannot hide in its own reference.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from pulseward.records import Floats

MIN_SAMPLE_HZ = 3.0
WORK_HZ = 20
BAND_HZ = 0.04, 1.4
MAX_GAP_S = 1.0  # missing samples are bridged for this long
MIN_STRETCH_S = 10.0
LOCAL_S = 40  # the usual depth is that of this time
MIN_PROMINENCE = 0.45  # of a breath, as a share of the usual depth,
MIN_OF_WHOLE = 0.4  # which is no less than this share of the whole stretch's, so that a pause holds no breaths
MIN_IN_BAND = 0.7  # of the power above the band's lower edge: with less the signal is noise
LONGEST_S = 20.0  # a longer interval is a pause, and has no rate


def breath_rates(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Times, and the rate a minute of the breath that each falls in. Times must rise; lost samples may be NaN."""
    known = np.isfinite(values)
    times_s, values = times_s[known], values[known]
    breaks = np.flatnonzero(np.diff(times_s) > MAX_GAP_S) + 1
    found = [np.zeros((2, 0))]
    for stretch_s, stretch in zip(np.split(times_s, breaks), np.split(values, breaks), strict=True):
        if len(stretch_s) and stretch_s[-1] - stretch_s[0] >= MIN_STRETCH_S and np.ptp(stretch) > 0:
            even_s = np.arange(stretch_s[0], stretch_s[-1], 1 / WORK_HZ)
            step = max(round(len(stretch) / len(even_s)), 1)
            crests = _crests(np.interp(even_s, stretch_s, ndimage.uniform_filter1d(stretch / np.ptp(stretch), step)))
            if len(crests) > 1:
                lengths_s = np.repeat(np.diff(crests), np.diff(crests)) / WORK_HZ
                found.append(np.array([even_s[crests[0] : crests[-1]], 60 / lengths_s])[:, lengths_s <= LONGEST_S])
    rate_times_s, per_minute = np.hstack(found)
    return rate_times_s, per_minute


def _crests(wave: Floats) -> np.ndarray:
    level = signal.sosfiltfilt(signal.butter(2, BAND_HZ[0], "highpass", fs=WORK_HZ, output="sos"), wave)
    wave = signal.sosfiltfilt(signal.butter(4, BAND_HZ[1], fs=WORK_HZ, output="sos"), level)
    if wave.var() < MIN_IN_BAND * level.var():
        return np.zeros(0, int)
    power = np.maximum(ndimage.uniform_filter1d(wave**2, LOCAL_S * WORK_HZ), MIN_OF_WHOLE**2 * wave.var())
    depth = 2 * np.sqrt(2 * power)  # as of a sine
    return np.asarray(signal.find_peaks(wave, prominence=MIN_PROMINENCE * depth)[0])
