"""The thesis's clustering of micro-regions by the likeness of their spectra (section 4.4)."""

from __future__ import annotations

import math

import numpy as np

from pulseward.records import Floats

SEED_SHARE = 0.2  # of the unclassified regions, that become new centres in each round
MAX_ROUNDS = 200
SCALE_PER_MEDIAN = 1.25  # d_in is then 2.2 median distances; at 1.5 and below, one source splits into many clusters


def spectral_distance(first: Floats, second: Floats) -> Floats:
    """Equation 4.31, between magnitude spectra along the last axis. It does not depend on either one's scale."""
    first, second = _unit_rms(first), _unit_rms(second)
    weights = np.maximum(first, second)
    v11, v22, v12 = ((weights * a * b).sum(axis=-1) for a, b in ((first, first), (second, second), (first, second)))
    distance: Floats = 2 * (np.sqrt(v11 * v22) - v12) / np.maximum(weights.sum(axis=-1), np.finfo(float).tiny)
    return distance


def distance_scale(spectra: Floats) -> float:
    """The square of sigma in equation 4.32, from the regions' median distance to their mean spectrum; 1 at most.

    The thesis fixes it at 1. Its limits then lie beyond the distance between two spectra of unrelated noise, about
    0.55, and so every region of a real face falls into one cluster.
    """
    return min(SCALE_PER_MEDIAN * float(np.median(spectral_distance(spectra, spectra.mean(axis=0)))), 1.0)


def clusters(spectra: Floats, join_distance: float, leave_distance: float, seed: int) -> list[list[int]]:
    """Section 4.4.2: groups of rows of (regions, bins). A region that is like no other is in none."""
    dice = np.random.default_rng(seed)
    groups: list[list[int]] = []
    unclassified = list(range(len(spectra)))
    for _ in range(MAX_ROUNDS):
        if not unclassified:
            break
        dice.shuffle(unclassified)
        seeds = math.ceil(SEED_SHARE * len(unclassified))
        groups += [[region] for region in unclassified[:seeds]]
        candidates, unclassified = unclassified[seeds:], []
        centres = _centres(spectra, groups)
        for region in candidates:
            distances = spectral_distance(spectra[region], centres)
            (groups[distances.argmin()] if distances.min() <= join_distance else unclassified).append(region)
        groups = [group for group in _merge(spectra, groups, leave_distance) if len(group) > 1]
        for group in groups:
            strays = spectral_distance(spectra[group], spectra[group].mean(axis=0)) > leave_distance
            unclassified += np.compress(strays, group).tolist()
            group[:] = np.compress(~strays, group).tolist()
        groups = [group for group in groups if group]
    return groups


def largest_cluster(spectra: Floats, join_distance: float, leave_distance: float, seed: int) -> list[int]:
    """The regions that are taken to carry the pulse: all of them, if no two are alike."""
    groups = clusters(spectra, join_distance, leave_distance, seed)
    return sorted(max(groups, key=len, default=range(len(spectra))))


def _unit_rms(spectra: Floats) -> Floats:
    rms = np.sqrt((spectra**2).mean(axis=-1, keepdims=True))
    return spectra / np.where(rms > 0, rms, 1)


def _centres(spectra: Floats, groups: list[list[int]]) -> Floats:
    return np.array([spectra[group].mean(axis=0) for group in groups])


def _merge(spectra: Floats, groups: list[list[int]], within: float) -> list[list[int]]:
    """Each group, largest first, takes in those whose centres are near its own."""
    groups = sorted(groups, key=len, reverse=True)
    centres, free, merged = _centres(spectra, groups), np.ones(len(groups), bool), []
    for index in range(len(groups)):
        if free[index]:
            near = free & (spectral_distance(centres[index], centres) <= within)
            near[index] = True
            merged.append([region for other in np.flatnonzero(near) for region in groups[other]])
            free &= ~near
    return merged
