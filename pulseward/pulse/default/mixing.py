"""Mixes the colours so that the pulse stays and the rest cancels, and measures the noise that is left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pulseward.pulse.default.spectra import BPM, TINY, Spectra, power
from pulseward.records import Floats

STRIDE = 2  # mixes and noise change slowly with frequency, so they are found for every other bin
COVARIANCE_BPM = 70.0  # the width of the neighbourhood whose colour noise sets a frequency's mix
NOISE_BPM = 35.0  # the width of the neighbourhood that sets a frequency's noise level
GUARD_BPM = 9.0  # the nearest bins belong to the peak, not to its noise
LOWEST_BPM = 30.0
SHRINKAGE = 0.15  # towards the covariance of the whole band
LOADING = 0.003  # keeps the mix from cancelling a pulse whose colour is not quite the expected one
GREY_TONE = 0.05  # a tone that is equal in all colours is motion or light: this share of it is nulled outright
PEAK = 2.5  # other peaks count as noise only up to this many times its level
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
    covariance += (LOADING * np.einsum("fcc->f", covariance) + TINY)[:, None, None] * np.eye(channels)
    weights = np.linalg.solve(covariance, pulse_colour)
    weights /= (weights @ pulse_colour)[:, None]
    # Row f: the power of every bin under bin f's mix.
    powers = ((weights[:, :, None] * weights[:, None]).reshape(bins, -1) @ products.T).astype(np.float32)
    noise = np.einsum("fg,fg->f", _NOISE, powers)
    for _ in range(2):
        noise = np.einsum("fg,fg->f", _NOISE, np.minimum(powers, PEAK * noise[:, None])) / _CLIPPED_MEAN
    return Mix(np.repeat(weights, STRIDE, axis=0), np.repeat(np.maximum(noise, TINY).astype(float), STRIDE))
