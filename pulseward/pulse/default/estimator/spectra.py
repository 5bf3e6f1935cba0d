"""The even grids of time and frequency that the default method works on."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pulseward.records import Floats

Spectra = NDArray[np.complexfloating]

RATE_HZ = 20
WINDOW_S = 10
FFT_LENGTH = 800
BPM = np.arange(280) * 60 * RATE_HZ / FFT_LENGTH  # up to twice the highest rate, for the second harmonic
PULSE_BAND = slice(25, 138)  # 37.5 to 205.5 bpm: a little room on either side of 40 to 200
HARMONIC_BAND = slice(2 * PULSE_BAND.start, 2 * PULSE_BAND.stop, 2)
RATES = BPM[PULSE_BAND]
STEP_GAIN = 2 * np.pi * np.maximum(BPM, BPM[1]) / 60 / RATE_HZ  # what differencing does to each frequency
TAPERED = 0.1  # the share of a window that fades in and out; differenced traces leak too little to need more
TINY = 1e-24


@cache
def taper(length: int) -> Floats:
    """A Tukey window."""
    along = (np.arange(length) + 0.5) / length
    window: Floats = np.sin(np.pi / 2 * np.minimum(np.minimum(along, 1 - along) * 2 / TAPERED, 1)) ** 2
    return window


def transform(steps: Floats, weights: Floats) -> Spectra:
    """(bins, ...) from (samples, ...) under a window. Noise keeps its power whatever the window's shape or length."""
    columns = steps.reshape(len(steps), -1)
    columns = (columns - weights @ columns / (weights.sum() + TINY)) * weights[:, None]
    spectra = np.fft.rfft(columns, FFT_LENGTH, axis=0)[: len(BPM)] / np.sqrt(weights @ weights + TINY)
    result: Spectra = spectra.reshape(len(BPM), *steps.shape[1:])
    return result


def power(spectra: Spectra) -> Floats:
    result: Floats = spectra.real**2 + spectra.imag**2
    return result


def quantile(values: Floats, share: float) -> float:
    """Without interpolation, and many times quicker than NumPy's on a few hundred values."""
    return float(np.sort(values)[int(share * (len(values) - 1))])


@cache
def smoother(samples: int, length: int) -> Floats:
    """The matrix of a moving Hann average."""
    apart = np.abs(np.arange(samples)[:, None] - np.arange(samples)) / (length + 1)
    kernel = np.cos(np.pi * np.minimum(apart, 0.5)) ** 2
    rows: Floats = kernel / kernel.sum(axis=1, keepdims=True)
    return rows
