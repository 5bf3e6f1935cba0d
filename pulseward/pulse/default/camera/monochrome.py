"""Recognises pictures that have three channels but only one source of light, as a camera's night mode gives them."""

from __future__ import annotations

import numpy as np

from pulseward.records import Floats

# How far colours lie off their principal axis, against their spread along it. Faces in colour have 0.12 or more.
MONOCHROME, COLOURED = 0.04, 0.06
TYPICAL = 0.6  # the quantile that is judged, so that a coloured caption or logo does not count
CLIPPED = 250  # a clipped channel bends a tint away from its line
LEAST_SPREAD = 2.0  # levels; a black or blank picture says nothing


def is_monochrome(colours: Floats, was: bool = False) -> bool:
    """Whether (3, places) RGB colours lie on one line, as those of a grey or single-tint picture do.

    `was` is the answer for the picture before, which stands where this one is not clear.
    """
    usable = colours[:, colours.max(axis=0) < CLIPPED]
    if usable.shape[1] < colours.shape[1] / 4:
        return was
    centred = usable - usable.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(centred @ centred.T)
    least, second, principal = axes.T @ centred
    if (spread := principal.std()) < LEAST_SPREAD:
        return was
    off_axis = np.sort(np.hypot(least, second))[int(TYPICAL * len(least))]
    return bool(off_axis < (COLOURED if was else MONOCHROME) * spread)
