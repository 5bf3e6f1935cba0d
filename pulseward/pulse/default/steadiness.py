"""Weighs each moment of a window, so that a jolt or an exposure step costs only the time that it lasts."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.spectra import TINY, quantile
from pulseward.records import Floats

COVER = 0.2, 0.7  # a moment's weight rises between these shares of the skin that is usually seen
SPIKE_SIGMAS = 5.0  # a change beyond this counts less, and not at all at twice this
SIGMAS_AT_80 = 1.28  # where four fifths of a normal distribution's magnitudes lie
BURST = 2.0  # moments with more than this many times the median power are turned down to it
PULSE_SMOOTHING, POWER_SMOOTHING = 5, 25  # in grid samples


def steadiness(colours: Floats, cover: Floats, mix: Floats) -> Floats:
    """From 0 to 1 for each sample of the face's (samples, channels) changes of colour."""
    weights: Floats = np.clip((cover / (quantile(cover, 0.8) + TINY) - COVER[0]) / (COVER[1] - COVER[0]), 0, 1)
    seen = weights > 0.5
    if not seen.any():
        return weights
    mixed, brightness = (trace - quantile(trace[seen], 0.5) for trace in (colours @ mix, colours.mean(axis=1)))
    for size in np.abs(mixed), np.abs(brightness):
        sigma = quantile(size[seen], 0.8) / SIGMAS_AT_80 + TINY
        weights = weights * np.clip(2 - size / (SPIKE_SIGMAS * sigma), 0, 1)
    strength = _smooth(_smooth(mixed * weights, PULSE_SMOOTHING) ** 2, POWER_SMOOTHING)
    return weights * np.minimum(BURST * quantile(strength[seen], 0.5) / (strength + TINY), 1)


def _smooth(trace: Floats, length: int) -> Floats:
    kernel = np.hanning(length + 2)[1:-1]
    smoothed: Floats = np.convolve(trace, kernel, "same") / np.convolve(np.ones(len(trace)), kernel, "same")
    return smoothed
