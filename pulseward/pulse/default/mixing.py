"""Mixes the colours so that the pulse stays and the rest cancels, and measures the noise that is left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pulseward.pulse.default.spectra import BPM, TINY, Spectra, power
from pulseward.records import Floats

STRIDE = 2  # mixes and noise change slowly with frequency, so they are found for every other bin
COVARIANCE_BPM = 70.0  # the width of the neighbourhood whose colour noise sets a frequency's mix
NOISE_BPM = 45.0  # the width of the neighbourhood that sets a frequency's noise level
GUARD_BPM = 12.0  # the nearest bins belong to the peak, not to its noise
LOWEST_BPM = 30.0
SHRINKAGE = 0.15  # towards the covariance of the whole band
LOADING = 0.0015
PULSE_LOADING = 0.1  # keeps the mix from cancelling a strong pulse whose colour is not quite the expected one
GREY_TONE = 0.15  # a tone that is equal in all colours is motion or light: this share of it is nulled outright
PEAK = 2.5  # other peaks count as noise only up to this many times its level
SLOPE_TRUST = 0.7  # how far the noise is taken to follow the broad shape of the spectrum
LEAKAGE = 2.0  # allows for what slow, strong changes below the band leak into it
_CLIPPED_MEAN = 0.89  # what that clipping leaves of the level of pure noise


def _neighbourhoods(width_bpm: float, guard_bpm: float) -> Floats:
    """Rows that average about each bin; they widen with frequency, where noise is flatter."""
    bpm = BPM[::STRIDE]
    apart = np.abs(bpm[:, None] - bpm)
    widths = width_bpm * np.maximum(bpm[:, None] / 80, 1) ** 0.7
    kernel = np.exp(-0.5 * (apart / widths) ** 2) * (apart >= guard_bpm) * (bpm >= LOWEST_BPM)
    rows: Floats = kernel / kernel.sum(axis=1, keepdims=True)
    return rows


_COVARIANCE = _neighbourhoods(COVARIANCE_BPM, 0)
_COVARIANCE = (1 - SHRINKAGE) * _COVARIANCE + SHRINKAGE * _neighbourhoods(200, 0)[len(_COVARIANCE) // 4]
_NOISE = _neighbourhoods(NOISE_BPM, GUARD_BPM).astype(np.float32)

_TYPICAL = 30  # 90 bpm
_BELOW = (BPM[::STRIDE, None] - BPM[::STRIDE]) / 6  # in the resolution of a full window
_LEAK = ((_BELOW >= 1.5) * (BPM[::STRIDE] < LOWEST_BPM + 6) / np.maximum(np.pi * _BELOW, 1) ** 2 / 4).astype(np.float32)
_OCTAVES = np.log2(np.maximum(BPM[::STRIDE], LOWEST_BPM) / 90)
_CURVES = np.stack([np.ones_like(_OCTAVES), _OCTAVES, _OCTAVES**2], axis=1)
_EVEN = ((BPM[::STRIDE] >= LOWEST_BPM) / np.sqrt(np.maximum(BPM[::STRIDE], 1)))[:, None]  # each octave counts alike
_FIT = np.linalg.pinv(_CURVES * _EVEN) * _EVEN.T


def _slope(powers: Floats) -> Floats:
    """The broad shape of a spectrum: a parabola on logarithmic axes that peaks and dips hardly move."""
    logs = np.log(powers + TINY)
    curve = _CURVES @ (_FIT @ logs)
    curve = _CURVES @ (_FIT @ np.clip(logs, curve - 2.5, curve + 1.5))
    shape: Floats = np.exp(SLOPE_TRUST * (curve - curve[_TYPICAL]))
    return shape


@dataclass(frozen=True, eq=False)
class Mix:
    weights: Floats  # (bins, channels): each passes the pulse's colour at a gain of 1
    noise: Floats  # (bins,): the power that noise has after them

    def apply(self, colours: Spectra) -> Spectra:
        mixed: Spectra = np.einsum("fc,fc->f", self.weights, colours)
        return mixed


def find_mix(colours: Spectra, pulse_colour: Floats) -> Mix:
    """The minimum-variance mix for each frequency of (bins, channels) spectra."""
    coarse = colours[::STRIDE]
    bins, channels = coarse.shape
    products = (coarse[:, :, None] * coarse[:, None].conj()).real.reshape(bins, -1)
    covariance = (_COVARIANCE @ products + GREY_TONE * power(coarse.mean(axis=1))[:, None]).reshape(bins, channels, -1)
    hue = pulse_colour - pulse_colour.mean()
    pulse_like = _COVARIANCE @ power(coarse @ hue) / (hue @ hue + 1e-3) ** 2
    loading = LOADING * np.einsum("fcc->f", covariance) + PULSE_LOADING * pulse_like + TINY
    covariance += loading[:, None, None] * np.eye(channels)
    weights = np.linalg.solve(covariance, pulse_colour)
    weights /= (weights @ pulse_colour)[:, None]
    # Row f: the power of every bin under bin f's mix.
    powers = ((weights[:, :, None] * weights[:, None]).reshape(bins, -1) @ products.T).astype(np.float32)
    leaked = LEAKAGE * np.einsum("fg,fg->f", _LEAK, powers)
    slope = _slope(power(coarse @ weights[_TYPICAL])).astype(np.float32)
    powers /= slope
    noise = np.exp(np.einsum("fg,fg->f", _NOISE, np.log(powers + np.float32(TINY))) + np.euler_gamma)
    for _ in range(2):
        noise = np.einsum("fg,fg->f", _NOISE, np.minimum(powers, PEAK * noise[:, None])) / _CLIPPED_MEAN
    noise = noise * slope + leaked
    return Mix(np.repeat(weights, STRIDE, axis=0), np.repeat(np.maximum(noise, TINY).astype(float), STRIDE))
