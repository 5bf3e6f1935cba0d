"""Deals with the moments of a window, so that a jolt or an exposure step costs only the time that it lasts."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.estimator.beamformer import minimum_variance
from pulseward.pulse.default.estimator.spectra import TINY, products, quantile, smooth
from pulseward.records import Floats

COVER = 0.2, 0.7  # a moment's weight rises between these shares of the skin that is usually seen
SPIKE_SIGMAS = 5.0  # a change beyond this counts less, and not at all at twice this
SIGMAS_AT_80 = 1.28  # where four fifths of a normal distribution's magnitudes lie
BURST = 3.0  # moments with more than this many times the power of the quiet ones are weighed by its inverse
QUIET_SHARE = 0.2  # of a window, taken as its quiet moments
QUIETEST = 1e-4  # the change below which a moment is not quiet but frozen, as where an encoder skips the face
RESTLESS = 4.0  # moments whose colours are this many times livelier than in calm ones get a mix of their own
CALM_SHARE = 0.3  # of a window, taken as its calm moments
RESTLESS_LOADING = 5e-4
BEAT, BREATH, MOMENT, EPISODE = 5, 41, 25, 61  # lengths of smoothing, in grid samples


def damp_motion(colours: Floats, pulse_colour: Floats) -> tuple[Floats, Floats]:
    """Shrink what is not pulse in the (channels, samples) changes while the head or the light moves sharply.

    Each turn of the head has a colour of its own, which one mix for the whole window cannot cancel. Gives the new
    changes, and the factor by which each moment was shrunk.
    """
    channels, samples = colours.shape
    if channels == 1:
        return colours, np.ones(samples)
    colours = colours - colours.sum(axis=1, keepdims=True) / samples
    in_band = np.array([smooth(trace, BEAT) - smooth(trace, BREATH) for trace in colours])
    size = smooth((in_band**2).sum(axis=0), EPISODE)
    calm = np.minimum(np.sqrt(RESTLESS * quantile(size, CALM_SHARE) / (size + TINY)), 1)
    if calm.min() == 1:
        return colours, calm
    local = np.array([smooth(trace, EPISODE) for trace in products(in_band)])
    usual = local @ calm**2 / samples
    mixes = minimum_variance(local + usual[:, None], RESTLESS_LOADING * size + TINY, pulse_colour)
    pulse = (mixes * colours).sum(axis=0) * pulse_colour[:, None]
    return pulse + calm * (colours - pulse), calm


def steadiness(colours: Floats, cover: Floats, mix: Floats) -> Floats:
    """A weight from 0 to 1 for each moment of the (channels, samples) changes.

    Hidden moments and spikes are cut out, and restless ones get inverse-variance weights. So the pauses between
    movements are measured, with their phases kept across the gaps.
    """
    weights: Floats = ((cover / (quantile(cover, 0.8) + TINY) - COVER[0]) / (COVER[1] - COVER[0])).clip(0, 1)
    seen = weights > 0.5
    if not seen.any():
        return weights
    mixed, brightness = (trace - quantile(trace[seen], 0.5) for trace in (mix @ colours, colours.sum(axis=0)))
    for size in np.abs(mixed), np.abs(brightness):
        sigma = quantile(size[seen], 0.8) / SIGMAS_AT_80 + TINY
        weights = weights * (2 - size / (SPIKE_SIGMAS * sigma)).clip(0, 1)
    strength = smooth(smooth(mixed * weights, BEAT) ** 2, MOMENT)
    damping: Floats = np.minimum(BURST * max(quantile(strength[seen], QUIET_SHARE), QUIETEST**2) / (strength + TINY), 1)
    return weights * damping
