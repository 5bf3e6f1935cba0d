"""Why a view gives no rate, in terms that the user can act on."""

from __future__ import annotations

import math

import numpy as np

from pulseward.batches import Samples
from pulseward.pulse.default.estimator.analysis import Analysis
from pulseward.pulse.default.estimator.spectra import RATE_HZ, WINDOW_S, quantile
from pulseward.pulse.default.estimator.window import LONGEST_INTERVAL_S, Window
from pulseward.records import Floats, Status

LEAST_S = 5  # of samples before any rate
LEAST_SKIN = 0.06  # share of the face's box that shows skin
LEAST_TIMELY = 0.5  # share of a second that is covered by frames close enough together
RECENT_S = 6
LEAST_STEADINESS = 0.06  # over those seconds; with less, a rate would be an old one
LEAST_USABLE_S = 1.5  # of the whole window
BLACK, DARK, BRIGHT = 8, 45, 240  # levels of green
SMALLEST_PX, SMALL_PX = 16, 50
QUIET = 1.5e-4  # noise of less than this amplitude would not hide even a weak pulse
FAST = 0.03  # face widths that the head moves to and fro
FLICKER = 1e-3  # share by which the light does
MOST_HIDDEN = 0.2  # share of the window
FEW_BITS = 0.25  # for each pixel


def obstacle(samples: Samples, window: Window) -> Status | None:
    """What rules out a rate in this second, whatever the spectrum may show."""
    intervals = samples.times_s[1:] - samples.times_s[:-1]
    if intervals[intervals <= LONGEST_INTERVAL_S].sum() < LEAST_TIMELY * intervals.sum():
        return Status.LOW_FRAME_RATE
    level = _level(samples)
    if level < BLACK:
        return Status.TOO_DARK
    if _width(samples) < SMALLEST_PX:
        return Status.TOO_SMALL
    assert samples.weights is not None
    if samples.weights.sum(dtype=float) < LEAST_SKIN * samples.weights.size:
        return Status.TOO_BRIGHT if level > BRIGHT else Status.HIDDEN
    if window.samples < LEAST_S * RATE_HZ:
        return Status.WARMING_UP
    return None


def is_stale(analysis: Analysis) -> bool:
    recent = analysis.steadiness[-RECENT_S * RATE_HZ :]
    return bool(recent.sum() < LEAST_STEADINESS * len(recent) or analysis.steadiness.sum() < LEAST_USABLE_S * RATE_HZ)


def likeliest_cause(samples: Samples, window: Window, analysis: Analysis) -> Status:
    """Why the pulse is not clear enough."""
    if window.samples < WINDOW_S * RATE_HZ:
        return Status.WARMING_UP
    level, bits = _level(samples), samples.bits_per_pixel
    if _width(samples) < SMALL_PX:
        return Status.TOO_SMALL
    if not DARK <= level <= BRIGHT:
        return Status.TOO_DARK if level < DARK else Status.TOO_BRIGHT
    noisy = analysis.noise_amplitude > QUIET or is_stale(analysis)
    if noisy and _wobble(window.pose) > FAST:
        return Status.MOVING
    if bits is not None and bits[-1] < FEW_BITS:
        return Status.COMPRESSED
    cover = window.cover.sum(axis=0)
    if np.count_nonzero(cover < cover.max() / 4) > MOST_HIDDEN * window.samples:
        return Status.HIDDEN
    return Status.UNSTEADY_LIGHT if noisy and _wobble(window.light) > FLICKER else Status.NO_PULSE


def _width(samples: Samples) -> int:
    """A face that lies on its side is as wide as its box is high."""
    return min(samples.box.w, samples.box.h)


def _level(samples: Samples) -> float:
    return quantile(samples.colours[-1, :, samples.colours.shape[2] // 2], 0.5)


def _wobble(changes: Floats) -> float:
    """How far the most restless row moves in a quarter of a second."""
    quarters = changes.reshape(len(changes), -1, RATE_HZ // 4) @ np.ones(RATE_HZ // 4)
    quarters -= quarters.sum(axis=1, keepdims=True) / quarters.shape[1]
    return math.sqrt(np.vecdot(quarters, quarters).max() / quarters.shape[1])
