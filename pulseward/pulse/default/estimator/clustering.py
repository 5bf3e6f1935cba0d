"""Clusters the micro-regions by the sources that they follow, and chooses the heart's cluster.

Regions are compared by their complex spectra, so both rate and phase must agree. No rate is assumed: choosing regions
by a candidate rate would conjure that rate out of noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.spectra import RATE_HZ, TINY, Spectra, power, quantile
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
ROUNDS = 3
RADIUS = 4.0  # a region this many times further from the cluster's centre than the typical one is left out
MOST_WEIGHT = 2.0  # against the typical region

Members = NDArray[np.bool_]


class Source(NamedTuple):
    spectrum: Spectra  # (bins,), of unit power
    amplitudes: Floats  # (regions,): how much of it each region holds


def cluster(window: Window, mix: Floats, weighting: Floats) -> Floats:
    """Each region's weight; they sum to 1, and are 0 outside the heart's cluster.

    `mix` turns the channels into one trace, and `weighting` is the weight of each sample of the window.
    """
    area, spectra = window.area, _region_spectra(window, mix, weighting)
    skin = np.minimum(area / (FULL_AREA * area.max()), 1)
    undivided = _weigh_by_nearness(spectra, area, skin)
    members = _hearts_cluster(spectra, skin)
    if members.all():
        return undivided
    divided = _weigh_by_nearness(spectra, area * members, skin * members)
    return divided if _is_cleaner(spectra @ divided, spectra @ undivided) else undivided


def _region_spectra(window: Window, mix: Floats, weighting: Floats) -> Spectra:
    """(bins, regions) over the pulse band. Motion counts for less, since a later step regresses it out."""
    traces = (window.colours @ mix.astype(np.float32)) * np.minimum(window.cover / window.area, 1)
    bpm = np.fft.rfftfreq(len(traces), 1 / RATE_HZ) * 60
    band = (bpm >= BAND_BPM[0]) & (bpm <= BAND_BPM[1])
    both = np.fft.rfft(np.hstack([traces, window.pose]) * weighting[:, None], axis=0)[band] / np.sqrt(bpm[band, None])
    regions, pose = np.split(both, [traces.shape[1]], axis=1)
    gram = (pose.conj().T @ pose).real
    ridge = (POSE_RIDGE * np.trace(gram) + STILL_POSE) * np.eye(len(gram))
    moved = pose @ np.linalg.solve(gram + ridge, (pose.conj().T @ regions).real)
    return np.asarray(regions - POSE_REMOVED * moved, complex)


def _hearts_cluster(spectra: Spectra, skin: Floats) -> Members:
    """Divisive clustering: each source in turn splits the regions into those that follow it and the rest."""
    precision = skin / _own_noise(spectra, skin)
    members = np.ones(len(skin), bool)
    for _ in range(MOST_SOURCES):
        source = _strongest_source(spectra, precision * members)
        if source is None:
            break
        members = _choose_side(source, spectra, members, precision, skin)
        spectra = spectra - np.outer(source.spectrum, source.amplitudes)
    return members


def _own_noise(spectra: Spectra, skin: Floats) -> Floats:
    """The power that each region shares with no other: half the squared distance to its nearest neighbour."""
    gram = (spectra.conj().T @ spectra).real
    distances = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    np.fill_diagonal(distances, np.inf)
    nearest = np.maximum(distances.min(axis=1), 0) / 2
    noise: Floats = np.maximum(nearest, quantile(nearest[skin >= skin.max() / 2], 0.5)) + TINY
    return noise


def _strongest_source(spectra: Spectra, precision: Floats) -> Source | None:
    """The first principal component of how the regions differ from their mean, if it stands out from noise."""
    deviations = (spectra - (spectra @ precision / precision.sum())[:, None]) * np.sqrt(precision)
    strengths, directions = np.linalg.eigh((deviations.conj().T @ deviations).real)
    if strengths[-1] < SOURCE_STRENGTH:
        return None
    spectrum = deviations @ directions[:, -1] / np.sqrt(strengths[-1])
    return Source(spectrum, (spectrum.conj() @ spectra).real)


def _choose_side(source: Source, spectra: Spectra, members: Members, precision: Floats, skin: Floats) -> Members:
    """`members`, without the followers of `source` unless that may be the heart.

    A heart shows on both sides of the face: as the only tone or, if irregular, on most of the forehead and cheeks.
    """
    held = np.abs(source.amplitudes) * skin * members
    followers: Members = held > FOLLOWS * np.sort(held)[-2]
    rest, perfused = members & ~followers, PERFUSION * skin
    if _share(rest, perfused) < LEAST_CLUSTER:
        return members
    of_all, of_rest = (spectra @ (precision * part) / (precision @ part) for part in (members, rest))
    reach = min(_share(followers, perfused * members * (side != SIDE)) for side in (-1, 1))
    tone = _is_tone(source.spectrum)
    may_be_heart = (reach > LEAST_CLUSTER and not _is_tone(of_rest)) if tone else reach > WHOLE_FACE
    return rest if not may_be_heart and _is_cleaner(of_rest, of_all) else members


def _is_cleaner(spectrum: Spectra, than: Spectra) -> bool:
    """Whether it has far less power, or less power and none of the other's highest peak."""
    powers, others = power(spectrum), power(than)
    peak = others.argmax()
    limit = 1 if powers[peak] < PEAK_LEFT * others[peak] else CLEANER
    return bool(powers.sum() < limit * others.sum())


def _share(members: Members, weights: Floats) -> float:
    return float(members @ weights / (weights.sum() + TINY))


def _is_tone(spectrum: Spectra) -> bool:
    powers = power(spectrum)
    return bool((powers[1:] + powers[:-1]).max() > TONE * powers.sum())


def _weigh_by_nearness(spectra: Spectra, area: Floats, skin: Floats) -> Floats:
    """Inverse-variance weights about the cluster's centre. A region that is alone, as with a blink, gets none."""
    weights: Floats = area / area.sum()
    for _ in range(ROUNDS):
        # A region pulls the centre towards itself by its own weight, which the divisor takes back.
        distances = power(spectra - (spectra @ weights)[:, None]).sum(axis=0) / np.maximum(1 - weights, 0.5) ** 2 + TINY
        order = np.argsort(distances)
        typical = distances[order[np.searchsorted(np.cumsum(area[order]), area.sum() / 2)]]
        weights = np.minimum(typical / distances, MOST_WEIGHT) * (distances < RADIUS * typical) * skin
        weights /= weights.sum()
    return weights
