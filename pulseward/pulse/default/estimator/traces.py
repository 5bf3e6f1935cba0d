"""Spatial filters: the micro-regions of a window become three colour traces."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.spectra import Spectra, transform
from pulseward.pulse.default.estimator.window import Window
from pulseward.pulse.default.grid import PERFUSION, SIDE
from pulseward.records import Floats

_PATTERNS = np.array([PERFUSION, SIDE])


class Traces(NamedTuple):
    """Each is (channels, samples), except `cover`."""

    mean: Floats
    contrast: Floats  # forehead and cheeks less the rest: what changes all skin alike cancels, some pulse remains
    asymmetry: Floats  # right less left: the pulse cancels, while shading and light from one side remain
    cover: Floats  # (samples,): how much of the usual skin is in view


class WindowSpectra(NamedTuple):
    """The (rows, bins) spectra of the fields of the same names in `Traces` and `Window`."""

    samples: int
    colours: Spectra  # (2, channels, bins): the mean and the contrast
    asymmetry: Spectra
    light: Spectra
    coding: Spectra
    rhythm: Spectra
    pose: Spectra

    @classmethod
    def of(cls, mean: Floats, contrast: Floats, *others: Floats, weighting: Floats) -> WindowSpectra:
        rows = transform(np.concatenate([mean, contrast, *others]), weighting)
        ends = list(accumulate(map(len, others), initial=2 * len(mean)))
        colours = rows[: ends[0]].reshape(2, len(mean), -1)
        return cls(len(weighting), colours, *(rows[start:end] for start, end in pairwise(ends)))


def mean_colour(window: Window, weights: Floats) -> tuple[Floats, Floats]:
    """`Traces.mean` and `Traces.cover` alone."""
    weights = (weights / window.area).astype(np.float32)
    cover = (weights @ window.cover).astype(float)
    return weights @ (window.colours * window.cover) / (cover + 1e-9), cover


def combine_regions(window: Window, weights: Floats) -> Traces:
    """`weights` are the regions', and sum to 1."""
    mean, cover = mean_colour(window, weights)
    signs = weights * (_PATTERNS - (_PATTERNS @ weights)[:, None])
    signs = (2 * signs / (np.abs(signs).sum(axis=1, keepdims=True) + 1e-6)).astype(np.float32)
    differences = signs @ (window.colours * window.in_view) - signs @ window.in_view * mean[:, None]
    return Traces(mean, differences[:, 0], differences[:, 1], cover)
