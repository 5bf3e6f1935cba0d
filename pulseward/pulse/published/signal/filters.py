"""Filters in time. They use NumPy alone, because importing scipy.signal costs a subject actor seconds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pulseward.records import Floats

Band = tuple[float, float]  # the lowest and highest rate, in beats a minute


def bartlett_hann(count: int) -> Floats:
    place = np.linspace(-0.5, 0.5, count)
    return 0.62 - 0.48 * np.abs(place) + 0.38 * np.cos(2 * np.pi * place)


def band_pass_taps(count: int, band: Band, rate_hz: float, window: Callable[[int], Floats] = np.hamming) -> Floats:
    """A linear-phase FIR filter by the window method. It delays by half its length."""
    lag = np.arange(count) - (count - 1) / 2
    low, high = (bpm / 30 / rate_hz for bpm in band)  # as shares of half the sampling rate
    taps: Floats = (high * np.sinc(high * lag) - low * np.sinc(low * lag)) * window(count)
    return taps


def fir(traces: Floats, taps: Floats) -> Floats:
    """Filter along the last axis, from rest. The first `len(taps) - 1` samples are the filter's transient."""
    count = traces.shape[-1]
    points = 1 << (count + len(taps) - 2).bit_length()
    return np.fft.irfft(np.fft.rfft(traces, points) * np.fft.rfft(taps, points), points)[..., :count]


def settled_fir(traces: Floats, taps: Floats) -> Floats:
    """`fir` without its transient, and so shorter by `len(taps) - 1`."""
    return fir(traces, taps)[..., len(taps) - 1 :]


def band_limit(traces: Floats, band: Band, rate_hz: float) -> Floats:
    """Remove all outside the band, without delay. The trace is mirrored first, so that its ends meet."""
    count = traces.shape[-1]
    spectrum = np.fft.rfft(np.concatenate([traces, traces[..., ::-1]], axis=-1))
    bpm = 60 * np.fft.rfftfreq(2 * count, 1 / rate_hz)
    return np.fft.irfft(spectrum * ((bpm >= band[0]) & (bpm <= band[1])))[..., :count]
