"""Groups the blocks that move together into sources, and keeps those that lie and move as a chest does.

Each block gives two traces, along the body and across it, so that a sway and a breath in one block fall apart.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache

import numpy as np

from pulseward.breathing.area import SearchArea
from pulseward.breathing.history import WINDOW, WINDOW_S, MotionHistory
from pulseward.motion import BlockGrid, Flags
from pulseward.records import Floats

BAND_HZ = 0.05, 1.1
DRIFT_HZ = 0.12  # slower motion counts for less when traces are compared
MOST_SOURCES = 4
ALIKE = 0.4  # the share of a trace's variance that its source must explain
MOST_ALIKE = 0.95  # a trace that is more alike gets no more weight
FEWEST_BLOCKS = 2
DEPTH_BLOCKS = 3  # a source's depth is that of this many of its blocks, the deepest
SHALLOWEST = 5e-4  # RMS, in face widths: under 0.1 mm
SMOOTH = 0.5  # neighbouring blocks of a chest move the same way; under noise and changing light they do not
MOST_OUTSIDE = 0.4  # a source's motion outside the area, as a share of that inside
RIVAL = 0.15  # a source of this size, against the largest, may be the chest as well
RIGID = 0.7  # the face moves with a source if it has this share of its mean depth,
FACE_ALIKE = 0.5, 0.15  # and is this alike: along the body, and across it, where turning the head hides a sway
DEEPEST_NOD, FACE_LEADS = 0.012, 2.0  # breathing moves the face no further than this, nor so many times the chest
MOST_SWAY = 0.022  # of the face, RMS: more leaves too much behind when it is regressed out
SWAYING = 0.25  # the share of the area's motion that the face's must explain, to be regressed out


@dataclass(frozen=True, eq=False)
class Source:
    weights: Floats  # (blocks, 2): takes the blocks' shifts to the source's, in face widths; 0 but for its members
    size: float  # its members' depths, summed
    quality: float  # the signal-to-noise ratio of its trace
    is_rigid: bool = False  # the face moves as much


@dataclass(frozen=True, eq=False)
class _Cluster:
    source: Source  # its weights are in the body's axes
    centre: Floats  # (terms,) of norm 1
    mean_depth: float
    is_sideways: bool


class Following(Enum):
    """Whether the face moves with a cluster."""

    NO = auto()
    NODS = auto()  # as a head may, that breathing lifts
    SWAYS = auto()  # the whole person rocks, or a photograph does


def find_sources(history: MotionHistory, area: SearchArea) -> list[Source]:
    """The sources of the last 30 s that may be this chest, the likeliest first.

    Where the body sways with the head, those follow that are left when the face's motion is regressed out.
    """
    face_px, blocks = abs(area.down), len(area.inside)
    shifts, jolts = history.shifts[-WINDOW:], history.jolts(np.ones(blocks, bool), face_px, WINDOW)
    shifts = np.where(jolts[..., None], np.float32(0), shifts) if jolts.any() else shifts
    right, down = area.down.real / face_px**2, area.down.imag / face_px**2
    to_body = np.array([[right, -down], [down, right]], np.float32)
    spectra = ((_to_spectra() @ shifts.reshape(WINDOW, -1)).reshape(-1, 2) @ to_body).reshape(-1, 2 * blocks)
    face_mean = (area.face / max(int(area.face.sum()), 1)).astype(np.float32)
    face = face_mean @ spectra.reshape(-1, blocks, 2)

    sources = []
    for cluster in _clusters(spectra, area):
        following = _following(face, cluster)
        if following is not Following.SWAYS:
            sources.append(replace(cluster.source, is_rigid=following is Following.NODS))
    sources = _rivals(sources)
    if SHALLOWEST < np.linalg.norm(face) < MOST_SWAY:
        gains = np.linalg.solve(face.T @ face + np.float32(SHALLOWEST**2) * np.eye(2, dtype="f4"), face.T @ spectra)
        steadied, inside = spectra - face @ gains, np.repeat(area.inside, 2)
        if np.square(steadied[:, inside]).sum() < (1 - SWAYING) * np.square(spectra[:, inside]).sum():
            for source in _rivals([each.source for each in _clusters(steadied, area) if not each.is_sideways]):
                weights = source.weights - np.outer(face_mean, gains @ source.weights.ravel())
                sources.append(replace(source, weights=weights))
    return [replace(source, weights=source.weights @ to_body.T) for source in sources]


def _clusters(spectra: Floats, area: SearchArea) -> Iterator[_Cluster]:
    """The clusters of (terms, traces) that lie as a chest does."""
    powers = np.einsum("kt,kt->t", spectra, spectra) + 1e-14
    free = np.repeat(area.inside, 2) & (powers > (SHALLOWEST / 2) ** 2)
    for _ in range(MOST_SOURCES):
        if np.count_nonzero(free) < FEWEST_BLOCKS or (centre := _densest(spectra[:, free], powers[free])) is None:
            return
        loadings = centre @ spectra
        likeness = np.minimum(loadings**2 / powers, MOST_ALIKE)
        members = free & (likeness > ALIKE)
        free &= ~members
        field = (loadings * (likeness > ALIKE)).reshape(-1, 2)
        ratios = (members * likeness / (1 - likeness)).reshape(-1, 2)
        if _lies_as_a_chest(field, blocks := ratios.any(axis=1), area):
            source = _combined(field, ratios)
            yield _Cluster(source, centre, source.size / np.count_nonzero(blocks), _is_sideways(field * (ratios > 0)))


def _rivals(sources: list[Source]) -> list[Source]:
    by_size = sorted(sources, key=lambda source: -source.size)
    return [source for source in by_size if source.size >= RIVAL * by_size[0].size]


def _following(face: Floats, cluster: _Cluster) -> Following:
    """`face` (terms, 2) is the spectrum of the face's motion along the body and across it."""
    trace = face[:, int(cluster.is_sideways)]
    depth = abs(float(cluster.centre @ trace))
    likeness = depth**2 / (float(trace @ trace) + 1e-14)
    if depth < RIGID * cluster.mean_depth or likeness < FACE_ALIKE[cluster.is_sideways]:
        return Following.NO
    is_slight = depth <= min(DEEPEST_NOD, FACE_LEADS * cluster.mean_depth)
    return Following.NODS if is_slight and not cluster.is_sideways else Following.SWAYS


@cache
def _to_spectra() -> Floats:
    """(terms, steps): takes shifts to the cosine transform of the place less its trend. The terms' norm is its RMS."""
    hz = np.arange(round(2 * WINDOW_S * BAND_HZ[0]), round(2 * WINDOW_S * BAND_HZ[1])) / (2 * WINDOW_S)
    cosines = np.cos(2 * np.pi * hz[:, None] * (np.arange(WINDOW) + 0.5) * WINDOW_S / WINDOW) * np.sqrt(2) / WINDOW
    summed = np.tri(WINDOW) @ (np.eye(WINDOW) - 1 / WINDOW)
    return np.asarray((hz / np.hypot(hz, DRIFT_HZ))[:, None] * cosines @ summed, np.float32)


def _densest(spectra: Floats, powers: Floats) -> Floats | None:
    """The centre, of norm 1, of the largest cluster among (terms, traces). None if no two traces are alike."""
    units = spectra / np.sqrt(powers)
    correlations = units.T @ units
    support = np.maximum(correlations**2 - ALIKE**2, 0).sum(axis=1)
    seed = int(support.argmax())
    centre: Floats = units[:, seed]
    for least in (ALIKE**2, ALIKE):
        correlation = centre @ units
        near = correlation**2 > least
        if np.count_nonzero(near) < FEWEST_BLOCKS:
            return None
        centre = units @ (near * correlation / (1 - np.minimum(correlation**2, MOST_ALIKE)))
        centre /= np.linalg.norm(centre)
    return centre


def _lies_as_a_chest(field: Floats, members: Flags, area: SearchArea) -> bool:
    """`field` (blocks, 2) is how far each block of the grid moves with the cluster."""
    depths = np.hypot(field[:, 0], field[:, 1])
    if np.count_nonzero(members) < FEWEST_BLOCKS or _depth(depths[members]) < SHALLOWEST:
        return False
    if depths[area.outside].sum() > MOST_OUTSIDE * depths[area.inside].sum():
        return False
    return _smoothness(field * members[:, None], area.grid) >= SMOOTH


def _depth(depths: Floats) -> float:
    return float(np.sort(depths)[-DEPTH_BLOCKS:].mean())


def _is_sideways(field: Floats) -> bool:
    """Whether it is a shift across the body, rather than a rise or a widening."""
    return bool(abs(field[:, 1].sum()) > np.abs(field[:, 0]).sum() + np.abs(field[:, 1]).sum() / 2)


def _combined(field: Floats, ratios: Floats) -> Source:
    """Maximal-ratio combining: each trace counts by its signal-to-noise ratio, which is 0 but for members."""
    depths, quality = np.hypot(field[:, 0], field[:, 1])[ratios.any(axis=1)], float(ratios.sum())
    return Source(_depth(depths) * ratios / quality / np.where(ratios > 0, field, 1), float(depths.sum()), quality)


def _smoothness(field: Floats, grid: BlockGrid) -> float:
    """The mean cosine between the directions of neighbours, weighed by their depths; 0 if there are none."""
    arrows = (field[:, 0] + 1j * field[:, 1]).reshape(grid.rows, grid.columns)
    pairs = np.concatenate([(arrows[1:] * arrows[:-1].conj()).ravel(), (arrows[:, 1:] * arrows[:, :-1].conj()).ravel()])
    return float(pairs.real.sum() / (np.abs(pairs).sum() + 1e-20))
