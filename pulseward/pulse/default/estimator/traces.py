"""Spatial filters: the micro-regions of a window become three colour traces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.spectra import Spectra, transform
from pulseward.pulse.default.estimator.window import Window
from pulseward.pulse.default.grid import PERFUSION, SIDE
from pulseward.records import Floats


class Traces(NamedTuple):
    """Each is (samples, channels), except `cover`."""

    mean: Floats
    contrast: Floats  # forehead and cheeks less the rest: what changes all skin alike cancels, some pulse remains
    asymmetry: Floats  # right less left: the pulse cancels, while shading and light from one side remain
    cover: Floats  # (samples,): how much of the usual skin is in view


class WindowSpectra(NamedTuple):
    """The (bins, columns) spectra of the fields of the same names in `Traces` and `Window`."""

    samples: int
    mean: Spectra
    contrast: Spectra
    asymmetry: Spectra
    light: Spectra
    coding: Spectra
    rhythm: Spectra
    pose: Spectra

    @classmethod
    def of(cls, parts: Sequence[Floats], weighting: Floats) -> WindowSpectra:
        ends = np.cumsum([part.shape[1] for part in parts[:-1]])
        return cls(len(weighting), *np.split(transform(np.hstack(parts), weighting), ends, axis=1))


def mean_colour(window: Window, weights: Floats) -> tuple[Floats, Floats]:
    """`Traces.mean` and `Traces.cover` alone."""
    shares = window.cover / window.area * weights
    cover = shares.sum(axis=1)
    return ((shares / (cover[:, None] + 1e-9))[:, None] @ window.colours)[:, 0], cover


def combine_regions(window: Window, weights: Floats) -> Traces:
    """`weights` are the regions', and sum to 1."""
    mean, cover = mean_colour(window, weights)
    shares = np.minimum(window.cover / window.area, 1)

    def difference(pattern: Floats) -> Floats:
        signs = weights * (pattern - weights @ pattern)
        signs = shares * (2 * signs / (np.abs(signs).sum() + 1e-6))
        trace: Floats = (signs[:, None] @ window.colours)[:, 0] - signs.sum(axis=1, keepdims=True) * mean
        return trace

    return Traces(mean, difference(PERFUSION), difference(SIDE), cover)
