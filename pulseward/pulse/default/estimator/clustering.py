"""Clusters the micro-regions by the sources that they follow, and chooses the heart's cluster.

Regions are compared by their complex spectra, so both rate and phase must agree. No rate is assumed: choosing regions
by a candidate rate would conjure that rate out of noise. A spectrum is held as its real and imaginary `parts`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.spectra import RATE_HZ, TINY, parts, power, quantile, rfft
from pulseward.pulse.default.estimator.window import Window
from pulseward.pulse.default.grid import PERFUSION, SIDE
from pulseward.records import Floats

BAND_BPM = 36, 220
FULL_AREA = 0.3  # a region with less skin than this share of the best-covered one counts for less
MOST_SOURCES = 3
SOURCE_STRENGTH = 4.5  # the eigenvalue from which a component is a source; independent noise stays under it
FOLLOWS = 0.3  # a region follows a source if it holds this share of the amplitude that the strongest ones hold
LEAST_CLUSTER, WHOLE_FACE = 0.25, 0.6  # shares of the forehead and cheeks
CLEANER, PEAK_LEFT = 0.5, 0.15  # a split must leave at most this share of the mean's power, or of its highest peak
POSE_REMOVED = 0.5  # the share of what the pose explains that is taken out before regions are compared
POSE_RIDGE, STILL_POSE = 1e-3, 1e-6  # keep that regression from fitting the tracker's noise
TONE = 0.35  # a spectrum is a tone if its peak holds this share of its power
POWER_STEPS = 64  # of the power iteration that finds a principal component
RESTS = 3  # windows in which no split is sought, after one that had none
ROUNDS = 3
RADIUS = 4.0  # a region this many times further from the cluster's centre than the typical one is left out
MOST_WEIGHT = 2.0  # against the typical region

Members = NDArray[np.bool_]


class Source(NamedTuple):
    spectrum: Floats  # of unit power
    amplitudes: Floats  # (regions,): how much of it each region holds


class Clustering:
    def __init__(self) -> None:
        self._rests = 0

    def weigh(self, window: Window, mix: Floats, weighting: Floats) -> Floats:
        """Each region's weight; they sum to 1, and are 0 outside the heart's cluster.

        `mix` turns the channels into one trace, and `weighting` is the weight of each sample of the window.
        """
        area, spectra = window.area, _region_spectra(window, mix, weighting)
        skin = np.minimum(area / (FULL_AREA * area.max()), 1)
        undivided = _weigh_by_nearness(spectra, area, skin)
        if self._rests:
            self._rests -= 1
            return undivided
        members = _hearts_cluster(spectra, skin)
        if members.all():
            self._rests = RESTS
            return undivided
        divided = _weigh_by_nearness(spectra, area * members, skin * members)
        return divided if _is_cleaner(divided @ spectra, undivided @ spectra) else undivided


def _region_spectra(window: Window, mix: Floats, weighting: Floats) -> Floats:
    """A row for each region, over the pulse band. Motion counts for less, since a later step regresses it out."""
    traces = np.einsum("c,crt->rt", mix.astype(np.float32), window.colours) * window.in_view
    bpm = np.arange(window.samples // 2 + 1) * (60 * RATE_HZ / window.samples)
    band = slice(np.searchsorted(bpm, BAND_BPM[0]), np.searchsorted(bpm, BAND_BPM[1], "right"))
    both = rfft(np.concatenate([traces, window.pose]) * weighting.astype(np.float32), window.samples)
    rows = parts(both[:, band] * np.sqrt(window.samples / bpm[band]))
    regions, pose = rows[: len(traces)], rows[len(traces) :]
    gram = pose @ pose.T
    ridge = (POSE_RIDGE * gram.trace() + STILL_POSE) * np.eye(len(gram))
    spectra: Floats = regions - POSE_REMOVED * np.linalg.solve(gram + ridge, pose @ regions.T).T @ pose
    return spectra


def _hearts_cluster(spectra: Floats, skin: Floats) -> Members:
    """Divisive clustering: each source in turn splits the regions into those that follow it and the rest."""
    precision = skin / _own_noise(spectra, skin)
    members = np.ones(len(skin), bool)
    for _ in range(MOST_SOURCES):
        source = _strongest_source(spectra, precision * members)
        if source is None:
            break
        members = _choose_side(source, spectra, members, precision, skin)
        spectra = spectra - source.amplitudes[:, None] * source.spectrum
    return members


def _own_noise(spectra: Floats, skin: Floats) -> Floats:
    """The power that each region shares with no other: half the squared distance to its nearest neighbour."""
    gram = spectra @ spectra.T
    distances = gram.diagonal()[:, None] + gram.diagonal() - 2 * gram
    np.fill_diagonal(distances, np.inf)
    nearest = np.maximum(distances.min(axis=1), 0) / 2
    noise: Floats = np.maximum(nearest, quantile(nearest[skin >= skin.max() / 2], 0.5)) + TINY
    return noise


def _strongest_source(spectra: Floats, precision: Floats) -> Source | None:
    """The first principal component of how the regions differ from their mean, if it stands out from noise."""
    deviations = (spectra - precision @ spectra / precision.sum()) * np.sqrt(precision)[:, None]
    gram = deviations @ deviations.T
    if gram.trace() < SOURCE_STRENGTH:
        return None
    projection = np.linalg.matrix_power(gram / gram.trace(), POWER_STEPS)
    direction = projection[projection.diagonal().argmax()]
    spectrum = direction / np.sqrt(direction @ direction) @ deviations
    strength = spectrum @ spectrum
    if strength < SOURCE_STRENGTH:
        return None
    spectrum /= np.sqrt(strength)
    return Source(spectrum, spectra @ spectrum)


def _choose_side(source: Source, spectra: Floats, members: Members, precision: Floats, skin: Floats) -> Members:
    """`members`, without the followers of `source` unless that may be the heart.

    A heart shows on both sides of the face: as the only tone or, if irregular, on most of the forehead and cheeks.
    """
    held = np.abs(source.amplitudes) * skin * members
    followers: Members = held > FOLLOWS * np.sort(held)[-2]
    rest, perfused = members & ~followers, PERFUSION * skin
    if _share(rest, perfused) < LEAST_CLUSTER:
        return members
    of_all, of_rest = (precision * part @ spectra / (precision @ part) for part in (members, rest))
    reach = min(_share(followers, perfused * members * (side != SIDE)) for side in (-1, 1))
    tone = _is_tone(source.spectrum)
    may_be_heart = (reach > LEAST_CLUSTER and not _is_tone(of_rest)) if tone else reach > WHOLE_FACE
    return rest if not may_be_heart and _is_cleaner(of_rest, of_all) else members


def _is_cleaner(spectrum: Floats, than: Floats) -> bool:
    """Whether it has far less power, or less power and none of the other's highest peak."""
    powers, others = power(spectrum.view(complex)), power(than.view(complex))
    peak = others.argmax()
    limit = 1 if powers[peak] < PEAK_LEFT * others[peak] else CLEANER
    return bool(powers.sum() < limit * others.sum())


def _share(members: Members, weights: Floats) -> float:
    return float(members @ weights / (weights.sum() + TINY))


def _is_tone(spectrum: Floats) -> bool:
    powers = power(spectrum.view(complex))
    return bool((powers[1:] + powers[:-1]).max() > TONE * powers.sum())


def _weigh_by_nearness(spectra: Floats, area: Floats, skin: Floats) -> Floats:
    """Inverse-variance weights about the cluster's centre. A region that is alone, as with a blink, gets none."""
    weights: Floats = area / area.sum()
    for _ in range(ROUNDS):
        deviations = spectra - weights @ spectra
        # A region pulls the centre towards itself by its own weight, which the divisor takes back.
        distances = np.vecdot(deviations, deviations) / np.maximum(1 - weights, 0.5) ** 2 + TINY
        order = distances.argsort()
        areas = area[order].cumsum()
        typical = distances[order[areas.searchsorted(areas[-1] / 2)]]
        weights = np.minimum(typical / distances, MOST_WEIGHT) * (distances < RADIUS * typical) * skin
        weights /= weights.sum()
    return weights
