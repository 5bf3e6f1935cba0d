"""Blind source separation of (channels, samples).

Each function gives a (sources, channels) matrix whose product with the centred traces is the sources, at unit
variance. Channels that say the same, as a grey picture's three do, give fewer sources; flat ones give none.
"""

from __future__ import annotations

import math
from itertools import combinations, combinations_with_replacement

import numpy as np

from pulseward.pulse.published.signal.traces import FLAT, centre, green
from pulseward.records import Floats

MAX_ROUNDS = 100
SETTLED = 1e-5  # the change in a round below which the search ends
WEAKEST = 1e-5  # of the strongest component's amplitude; anything weaker is rounding


def pca(traces: Floats) -> Floats:
    """The principal components, strongest first (Pearson, 1901)."""
    axes, strengths, _ = np.linalg.svd(centre(traces) / math.sqrt(traces.shape[1]), full_matrices=False)
    real = strengths > max(FLAT, WEAKEST * strengths[0])
    whitening: Floats = axes.T[real] / strengths[real, None]
    return whitening


def fast_ica(traces: Floats, start: Floats | None = None) -> Floats:
    """Symmetric FastICA with the tanh contrast (Hyvärinen, 1999). `start` is an earlier result to begin from."""
    whitening = pca(traces)
    white = whitening @ centre(traces)
    rotation: Floats = np.eye(len(white))
    if start is not None and start.shape == whitening.shape:
        rotation = _orthogonal(start @ np.linalg.pinv(whitening))
    for _ in range(MAX_ROUNDS):
        bent = np.tanh(rotation @ white)
        slope = (1 - bent**2).mean(axis=1, keepdims=True)
        before, rotation = rotation, _orthogonal(bent @ white.T / white.shape[1] - slope * rotation)
        if np.all(1 - np.abs((before * rotation).sum(axis=1)) < SETTLED):
            break
    return rotation @ whitening


def jade(traces: Floats) -> Floats:
    """Joint diagonalisation of the fourth-order cumulants by Givens rotations (Cardoso, 1999)."""
    whitening = pca(traces)
    cumulants = _cumulant_matrices(whitening @ centre(traces))
    unmixing = whitening
    for _ in range(MAX_ROUNDS):
        largest = 0.0
        for p, q in combinations(range(len(whitening)), 2):
            on, off = cumulants[:, p, p] - cumulants[:, q, q], 2 * cumulants[:, p, q]
            angle = math.atan2(2 * on @ off, on @ on - off @ off) / 4
            turn = np.eye(len(whitening))
            turn[[p, p, q, q], [p, q, p, q]] = math.cos(angle), math.sin(angle), -math.sin(angle), math.cos(angle)
            cumulants, unmixing = turn @ cumulants @ turn.T, turn @ unmixing
            largest = max(largest, abs(angle))
        if largest < SETTLED:
            break
    return unmixing


def like_green(source: Floats, traces: Floats) -> Floats:
    """Separation leaves a source's sign open. This gives it the sign that it has in the green or only channel."""
    return source if source @ centre(green(traces)) >= 0 else -source


def _orthogonal(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    nearest: Floats = left @ right
    return nearest


def _cumulant_matrices(white: Floats) -> Floats:
    unit = np.eye(len(white))
    matrices = []
    for i, j in combinations_with_replacement(range(len(white)), 2):
        moments = (white[i] * white[j] * white) @ white.T / white.shape[1]
        gaussian = unit[i, j] * unit + np.outer(unit[i], unit[j]) + np.outer(unit[j], unit[i])
        matrices.append((moments - gaussian) * (1 if i == j else math.sqrt(2)))
    return np.array(matrices)
