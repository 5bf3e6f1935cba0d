"""The level of noise under each frequency of a spectrum, which peaks must not raise."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.estimator.spectra import BPM, TINY, WINDOW_S
from pulseward.records import Floats

STRIDE = 2  # noise changes slowly with frequency, so it is found for every other bin
NOISE_BPM = 45.0  # the width of the neighbourhood that sets a frequency's noise level
GUARD_BPM = 12.0  # the nearest bins belong to the peak, not to its noise
LOWEST_BPM = 30.0  # what is slower is drift
WIDENING_BPM, WIDENING = 80, 0.7  # above this rate noise is flatter, and neighbourhoods grow by this power of the rate
PEAK = 2.5  # other peaks count as noise only up to this many times its level
CLIPPED_MEAN = 0.89  # what that clipping leaves of the level of pure noise
SLOPE_TRUST = 0.7  # how far the noise is taken to follow the broad shape of the spectrum
SLOPE_REACH = -2.5, 1.5  # the logarithms beyond which dips and peaks do not bend that shape
LEAKAGE = 0.5  # the weight of what strong drift leaks into the band through the window's side lobes
MAIN_LOBE = 1.5  # in the resolution of a full window
TONE = 4.0  # noise alone seldom exceeds this many times its level
TYPICAL = 30  # the coarse bin of 90 bpm

_BPM = BPM[::STRIDE]


def neighbourhoods(width_bpm: float, guard_bpm: float) -> Floats:
    """Rows that average about each coarse bin."""
    apart = np.abs(_BPM[:, None] - _BPM)
    widths = width_bpm * np.maximum(_BPM[:, None] / WIDENING_BPM, 1) ** WIDENING
    kernel = np.exp(-0.5 * (apart / widths) ** 2) * (apart >= guard_bpm) * (_BPM >= LOWEST_BPM)
    rows: Floats = kernel / kernel.sum(axis=1, keepdims=True)
    return rows


def _side_lobes() -> Floats:
    """(bins of drift, bins): the share that leaks."""
    resolution_bpm = 60 / WINDOW_S
    below = (_BPM - _BPM[LOWEST_BPM + resolution_bpm > _BPM, None]) / resolution_bpm
    lobes: Floats = (below >= MAIN_LOBE) / np.maximum(np.pi * below, 1) ** 2
    return lobes


def _parabola_fit() -> tuple[Floats, Floats]:
    """The matrices that take a spectrum to its parabola over octaves, each of which counts alike, and back."""
    curves = np.vander(np.log2(np.maximum(_BPM, LOWEST_BPM) / _BPM[TYPICAL]), 3).T
    even = (_BPM >= LOWEST_BPM) / np.sqrt(np.maximum(_BPM, 1))
    return np.linalg.solve(curves * even**2 @ curves.T, curves * even**2).T, curves


_NEAR = neighbourhoods(NOISE_BPM, GUARD_BPM).astype(np.float32)
_SIDE_LOBES = _side_lobes()
_FIT, _CURVES = _parabola_fit()


def noise_level(mixes: Floats, cross: Floats) -> Floats:
    """(traces, coarse bins), from the `products` of each bin's colour mix and those of its colours."""
    logs = np.log(np.abs(mixes[:, None, :, TYPICAL] @ cross)[:, 0] + TINY)
    curve = logs @ _FIT @ _CURVES
    curve = (curve + (logs - curve).clip(*SLOPE_REACH)) @ _FIT @ _CURVES
    slope = np.exp(SLOPE_TRUST * (curve - curve[:, TYPICAL, None]))
    # Row f is the whole spectrum under the colour mix of bin f.
    flat = np.abs(mixes.astype(np.float32).mT @ (cross / slope[:, None]).astype(np.float32)) + TINY
    noise = np.exp(np.vecdot(_NEAR, np.log(flat)) + np.euler_gamma)  # a geometric mean, unbiased
    for _ in range(2):
        noise = np.vecdot(_NEAR, np.minimum(flat, PEAK * noise[..., None])) / CLIPPED_MEAN
    leaked = (mixes * (cross[..., : len(_SIDE_LOBES)] @ _SIDE_LOBES)).sum(axis=1)
    level: Floats = np.maximum(noise * slope + LEAKAGE * leaked, TINY)
    return level


def tones(powers: Floats) -> Floats:
    """The power by which (rows, bins) spectra stand out from their own noise, as steady rhythms do."""
    noise = np.exp(np.log(powers[:, ::STRIDE] + TINY, dtype=np.float32) @ _NEAR.T + np.euler_gamma)
    excess: Floats = np.maximum(powers - (TONE * noise).repeat(STRIDE, axis=1), 0)
    return excess
