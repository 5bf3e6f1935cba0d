"""The even grids of time and frequency that the default method works on.

Time or frequency is the last axis of every array, because NumPy is slow along a short one.
"""

from __future__ import annotations

import math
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
    """(rows, bins) from (rows, samples) under a window. Noise keeps its power whatever the window's shape or length."""
    means, gain = steps @ weights / (weights.sum() + TINY), math.sqrt(FFT_LENGTH / (weights @ weights + TINY))
    return rfft((steps - means[:, None]) * (gain * weights), FFT_LENGTH)[:, : len(BPM)].astype(complex)


def rfft(rows: Floats, length: int) -> Spectra:
    """Orthonormal, in single precision. NumPy transforms several rows at once only if it need not pad them."""
    padded = np.zeros((len(rows), length), np.float32)
    padded[:, : rows.shape[1]] = rows
    return np.fft.rfft(padded, norm="ortho")


def power(spectra: Spectra) -> Floats:
    result: Floats = np.abs(spectra) ** 2
    return result


def parts(spectra: NDArray[np.inexact]) -> Floats:
    """Real and imaginary parts in turn. The dot product of two such rows is the real part of the spectra's."""
    return np.ascontiguousarray(spectra, complex).view(float)


def products(rows: Floats) -> Floats:
    """(..., channels * channels, n): the outer product of each column of (..., channels, n), flattened."""
    return (rows[..., None, :] * rows[..., None, :, :]).reshape(*rows.shape[:-2], -1, rows.shape[-1])


def quantile(values: NDArray[np.number], share: float) -> float:
    """Without interpolation, and many times quicker than NumPy's on a few hundred values."""
    ranked = values.copy()
    ranked.sort()
    return float(ranked[int(share * (len(values) - 1))])


def smooth(trace: Floats, length: int) -> Floats:
    """A moving Hann average."""
    kernel, sums = _hann(len(trace), length)
    return np.correlate(trace, kernel, "same") / sums


@cache
def _hann(samples: int, length: int) -> tuple[Floats, Floats]:
    kernel = np.hanning(length + 2)[1:-1]
    return kernel, np.correlate(np.ones(samples), kernel, "same")
