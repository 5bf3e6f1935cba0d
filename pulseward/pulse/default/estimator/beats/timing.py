"""Times the beats of a window between its samples, by a matched filter on their upstrokes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.beats.model import LEAD, SHORTEST, UPSTROKE, stretches
from pulseward.pulse.default.estimator.spectra import TINY
from pulseward.records import Floats

LEAST_CHANCE = 0.4  # that there is a beat within a sample of this one
BESIDE = np.array([-6, -4, -3, 3, 4, 6])
ABSORBED = 1.25  # the noise is this much stronger than it seems there, since fitting the beat has taken some of it


class Timing(NamedTuple):
    """In samples from the window's start."""

    places: Floats
    chances: Floats
    errors: Floats  # the standard error of each place


def time_beats(slope: Floats, chances: Floats, template: Floats) -> Timing:
    near = np.convolve(chances, np.ones(3), "same")
    coarse = _peaks(np.convolve(chances, [1, 2, 1], "same"))
    coarse = coarse[(near[coarse] >= LEAST_CHANCE) & (coarse >= 2) & (coarse < len(slope) - 2)]
    if not len(coarse):
        return Timing(*np.zeros((3, 0)))
    upstroke = template[:UPSTROKE]
    matched = _correlate(slope, upstroke)
    tops = coarse + matched[coarse[:, None] + [-1, 0, 1]].argmax(axis=1) - 1
    offsets, curvatures = _vertices(matched, tops)
    places = tops + offsets

    # Noise tilts the filter's output, and a tilt moves its peak by the tilt over the curvature. At the peak the tilt is
    # zero by construction, so it is measured beside the peak, as what differs from beat to beat.
    tilts = np.interp(places[:, None] + BESIDE, np.arange(1, len(slope) - 1), (matched[2:] - matched[:-2]) / 2)
    sizes = matched[tops, None]
    tilts -= sizes * (sizes * tilts).sum(axis=0) / ((sizes**2).sum() + TINY)
    middle = np.sort((tilts**2).sum(axis=0))[len(BESIDE) // 2 - 1 :][:2]
    tilt = np.sqrt(middle.sum() / 2 / max(len(tops) - 1, 1))
    steepest = np.array([1 + upstroke[1:-1].argmax()])
    lead = steepest + _vertices(upstroke, steepest)[0]  # the template's rise may have drifted from `LEAD`
    return Timing(places + lead - LEAD, np.minimum(near[coarse], 1), ABSORBED * tilt / curvatures)


def _vertices(values: Floats, tops: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The offset of the vertex, and the curvature, of a parabola through each top and its neighbours."""
    before, after = values[tops - 1], values[tops + 1]
    curvatures = np.maximum(2 * values[tops] - before - after, TINY)
    return ((after - before) / (2 * curvatures)).clip(-1, 1), curvatures


def _peaks(values: Floats) -> NDArray[np.intp]:
    """Where `values` are the highest within the shortest interval."""
    around = stretches(values, SHORTEST - 1, len(values), 2 * SHORTEST - 1)
    return np.flatnonzero(around.argmax(axis=1) == SHORTEST - 1)


def _correlate(values: Floats, upstroke: Floats) -> Floats:
    """At each sample, the match of an upstroke that is steepest there."""
    return np.correlate(np.concatenate([np.zeros(LEAD), values, np.zeros(UPSTROKE - LEAD - 1)]), upstroke)
