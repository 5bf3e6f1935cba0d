"""Finds the micro-regions that agree. Skin shares one pulse; a blink, a lip or a strand of hair is alone."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.estimator.spectra import RATE_HZ, TINY, power, taper
from pulseward.pulse.default.estimator.window import Window
from pulseward.records import Floats

BAND_BPM = 40, 220
ROUNDS = 3
RADIUS = 4.0  # a region this many times further from the cluster's centre than the typical one is left out
MOST_WEIGHT = 2.0  # against the typical region
FULL_AREA = 0.3  # a region with less skin than this share of the best-covered one counts for less


def cluster(window: Window, mix: Floats) -> Floats:
    """Each region's weight; they sum to 1, and are 0 outside the cluster.

    Regions are compared by their complex spectra, so both rate and phase must agree. No rate is assumed: choosing
    regions by a candidate rate would conjure that rate out of noise.
    """
    area = window.cover.mean(axis=0) + 1e-9
    traces = (window.colours @ mix.astype(np.float32)) * np.minimum(window.cover / area, 1)
    bpm = np.fft.rfftfreq(len(traces), 1 / RATE_HZ) * 60
    band = (bpm >= BAND_BPM[0]) & (bpm <= BAND_BPM[1])
    spectra = np.fft.rfft(traces * taper(len(traces))[:, None], axis=0)[band] / np.sqrt(bpm[band])[:, None]
    eligible = np.minimum(area / (FULL_AREA * area.max()), 1)
    weights: Floats = area / area.sum()
    for _ in range(ROUNDS):
        # A region pulls the centre towards itself by its own weight, which the divisor takes back.
        distances = power(spectra - (spectra @ weights)[:, None]).sum(axis=0) / np.maximum(1 - weights, 0.5) ** 2 + TINY
        order = np.argsort(distances)
        typical = distances[order[np.searchsorted(np.cumsum(area[order]), area.sum() / 2)]]
        weights = np.minimum(typical / distances, MOST_WEIGHT) * (distances < RADIUS * typical) * eligible
        weights /= weights.sum()
    return weights
