"""Mixes the colours so that the pulse stays and the rest cancels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pulseward.pulse.default.estimator.noise import STRIDE, neighbourhoods, noise_level
from pulseward.pulse.default.estimator.spectra import TINY, Spectra, products
from pulseward.records import Floats

COVARIANCE_BPM = 70.0  # the width of the neighbourhood whose colour noise sets a frequency's mix
BAND_BPM = 200.0
SHRINKAGE = 0.15  # towards the covariance of that whole band
LOADING = 0.0015  # no colour is taken as quieter than this share of all of them
PULSE_LOADING = 0.05  # keeps the mix from cancelling a strong pulse whose colour is not quite the expected one
GREY_TONE = 0.15  # a tone that is equal in all colours is motion or light: this share of it is nulled outright

_COVARIANCE = neighbourhoods(COVARIANCE_BPM, 0)
_COVARIANCE = (1 - SHRINKAGE) * _COVARIANCE + SHRINKAGE * neighbourhoods(BAND_BPM, 0)[len(_COVARIANCE) // 4]
_DIAGONAL = slice(0, 9, 4)  # of a flattened 3 by 3 matrix, and the four factors of each of its cofactors
_COFACTORS = np.array(
    [np.roll(np.arange(9).reshape(3, 3), by, (0, 1)).ravel() for by in ((2, 2), (1, 1), (2, 1), (1, 2))]
)


@dataclass(frozen=True, eq=False)
class Mix:
    weights: Floats  # (traces, channels, bins): each passes the pulse's colour at a gain of 1
    noise: Floats  # (traces, bins): the power that noise has after them

    def apply(self, colours: Spectra) -> Spectra:
        mixed: Spectra = (self.weights * colours).sum(axis=1)
        return mixed


def find_mix(colours: Spectra, pulse_colour: Floats) -> Mix:
    """The minimum-variance mix for each trace and frequency of (traces, channels, bins) spectra."""
    coarse = colours[..., ::STRIDE]
    cross = products(coarse.real.copy()) + products(coarse.imag.copy())
    nearby = cross @ _COVARIANCE.T
    covariance = nearby + GREY_TONE / cross.shape[1] * cross.sum(axis=1, keepdims=True)
    hue = pulse_colour - pulse_colour.sum() / len(pulse_colour)
    pulse_like = products(hue[:, None])[:, 0] / (hue @ hue + 1e-3) ** 2 @ nearby
    loading = LOADING * covariance[:, _DIAGONAL].sum(axis=1) + PULSE_LOADING * pulse_like + TINY
    weights = minimum_variance(covariance, loading, pulse_colour)
    return Mix(weights.repeat(STRIDE, axis=2), noise_level(products(weights), cross).repeat(STRIDE, axis=1))


def minimum_variance(covariance: Floats, loading: Floats, pulse_colour: Floats) -> Floats:
    """(..., channels, n) weights, from flattened covariances as `products` gives them and a load on their diagonals.

    The gain for the pulse is set to 1, so the adjugate serves as the inverse.
    """
    if len(pulse_colour) == 1:
        return np.full_like(covariance, 1 / pulse_colour[0])
    loaded = covariance.copy()
    loaded[..., _DIAGONAL, :] += loading[..., None, :]
    a, b, c, d = (loaded.take(factor, axis=-2) for factor in _COFACTORS)
    weights: Floats = pulse_colour @ (a * b - c * d).reshape(*loading.shape[:-1], 3, 3, -1)
    return weights / (pulse_colour @ weights)[..., None, :]
