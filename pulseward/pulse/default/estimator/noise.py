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
    resolution_bpm = 60 / WINDOW_S
    below = (_BPM[:, None] - _BPM) / resolution_bpm
    lobes: Floats = (below >= MAIN_LOBE) * (LOWEST_BPM + resolution_bpm > _BPM) / np.maximum(np.pi * below, 1) ** 2
    return lobes


def _parabola_fit() -> Floats:
    """The matrix that replaces a spectrum by its parabola over octaves, each of which counts alike."""
    curves = np.vander(np.log2(np.maximum(_BPM, LOWEST_BPM) / _BPM[TYPICAL]), 3)
    even = ((_BPM >= LOWEST_BPM) / np.sqrt(np.maximum(_BPM, 1)))[:, None]
    fit: Floats = curves @ (np.linalg.pinv(curves * even) * even.T)
    return fit


_NEAR = neighbourhoods(NOISE_BPM, GUARD_BPM).astype(np.float32)
_SIDE_LOBES = _side_lobes().astype(np.float32)
_PARABOLA = _parabola_fit()


def noise_level(powers: Floats) -> Floats:
    """For each coarse bin. Row f of `powers` is the coarse spectrum under the colour mix of bin f."""
    logs = np.log(powers[TYPICAL] + TINY)
    curve = _PARABOLA @ logs
    curve = _PARABOLA @ (curve + np.clip(logs - curve, *SLOPE_REACH))
    slope = np.exp(SLOPE_TRUST * (curve - curve[TYPICAL])).astype(np.float32)
    powers = powers.astype(np.float32)
    flat = powers / slope
    noise = np.exp(_rows(_NEAR, np.log(flat + np.float32(TINY))) + np.euler_gamma)  # a geometric mean, unbiased
    for _ in range(2):
        noise = _rows(_NEAR, np.minimum(flat, PEAK * noise[:, None])) / CLIPPED_MEAN
    return np.asarray(np.maximum(noise * slope + LEAKAGE * _rows(_SIDE_LOBES, powers), TINY), float)


def tones(powers: Floats) -> Floats:
    """The power by which (bins, columns) spectra stand out from their own noise, as steady rhythms do."""
    noise = np.exp(_NEAR @ np.log(powers[::STRIDE] + TINY) + np.euler_gamma)
    excess: Floats = np.maximum(powers - TONE * np.repeat(noise, STRIDE, axis=0), 0)
    return excess


def _rows(weights: Floats, powers: Floats) -> Floats:
    sums: Floats = np.einsum("fg,fg->f", weights, powers)
    return sums
