"""Mixes the colours so that the pulse stays and the rest cancels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pulseward.pulse.default.estimator.noise import STRIDE, neighbourhoods, noise_level
from pulseward.pulse.default.estimator.spectra import TINY, Spectra, power
from pulseward.records import Floats

COVARIANCE_BPM = 70.0  # the width of the neighbourhood whose colour noise sets a frequency's mix
BAND_BPM = 200.0
SHRINKAGE = 0.15  # towards the covariance of that whole band
LOADING = 0.0015  # no colour is taken as quieter than this share of all of them
PULSE_LOADING = 0.05  # keeps the mix from cancelling a strong pulse whose colour is not quite the expected one
GREY_TONE = 0.15  # a tone that is equal in all colours is motion or light: this share of it is nulled outright

_COVARIANCE = neighbourhoods(COVARIANCE_BPM, 0)
_COVARIANCE = (1 - SHRINKAGE) * _COVARIANCE + SHRINKAGE * neighbourhoods(BAND_BPM, 0)[len(_COVARIANCE) // 4]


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
    noise = noise_level(np.maximum((weights[:, :, None] * weights[:, None]).reshape(bins, -1) @ products.T, 0))
    return Mix(np.repeat(weights, STRIDE, axis=0), np.repeat(noise, STRIDE))
