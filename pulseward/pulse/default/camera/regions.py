"""A second of a face's cells becomes the colour traces of its micro-regions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pulseward.batches import Samples
from pulseward.frame import Frame
from pulseward.pulse.default.camera.skin import SkinModel
from pulseward.pulse.default.grid import REGION_COLUMNS, REGION_ROWS
from pulseward.records import Floats
from pulseward.tracking.faces.cells import CELLS, COLUMNS, ROWS
from pulseward.tracking.faces.placement import Placement, grid
from pulseward.tracking.faces.track import Shot, Track

SIDE = COLUMNS // REGION_COLUMNS  # cells along each side of a micro-region
REGIONS = grid(REGION_COLUMNS, REGION_ROWS)
HEAD = 0.62  # another head covers this much about its centre, in its own widths and heights
_MEMBERS = np.eye(len(REGIONS), dtype=np.float32)[np.abs(CELLS[:, None] - REGIONS).argmin(axis=1)] / SIDE**2
_CORNERS = REGIONS[:, None] + SIDE / 2 * (np.array([-1, 1, 1, -1]) / COLUMNS + 1j * np.array([-1, -1, 1, 1]) / ROWS)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What surrounds a face in one second."""

    frame: Frame  # the last
    others: Sequence[Placement]
    light_times_s: Floats
    light_changes: Floats  # (frames, channels)


def _unbroken(shots: Sequence[Shot]) -> tuple[list[Shot], list[int]]:
    """The newest shots that follow one another, each after the one it is compared with, and those ones' indices."""
    first = len(shots) - 1
    while first and shots[first].earlier_s == shots[first - 1].time_s:
        first -= 1
    chain: list[Shot] = []
    before = []
    for shot in shots[first:]:
        assert shot.earlier is not None
        if not chain or shot.earlier.cells is not chain[-1].cells:
            chain.append(shot.earlier)
        before.append(len(chain) - 1)
        chain.append(shot)
    return chain, before


def _in_view(chain: Sequence[Shot], size: tuple[int, int], others: Sequence[Placement]) -> Floats:
    """(shots, cells): whether a cell is inside the frame and clear of other heads."""
    first, last = chain[0].placement, chain[-1].placement
    clear = np.ones(len(CELLS), bool)
    for other in others:
        if min(other.distance(first), other.distance(last)) < 2:
            for own in first, last:
                clear &= np.abs(other.relate(own.locate(CELLS))) > HEAD
    centre, axis, aspect = (
        np.array([getattr(shot.placement, name) for shot in chain])[:, None] for name in ("centre", "axis", "aspect")
    )
    points = centre + axis * (CELLS.real + 1j * aspect * CELLS.imag)
    margin = last.width / COLUMNS * 0.7 + 2
    inside = (np.abs(points.real - size[0] / 2) < size[0] / 2 - margin) & (
        np.abs(points.imag - size[1] / 2) < size[1] / 2 - margin
    )
    visible: Floats = (inside & clear).astype(np.float32)
    return visible


def gather(track: Track, skin: SkinModel, scene: Surroundings) -> Samples:
    """The samples begin with the last frame of the second before.

    Each step of a trace compares the same cells, under the same weights, in two frames. So traces stay continuous
    when skin comes into view or the cells are laid out anew.
    """
    chain, before = _unbroken(track.shots)
    frame = scene.frame
    earlier = np.array(before)
    later = earlier + 1
    stored = np.array([shot.cells for shot in chain], np.float32)
    matrix = frame.colour_matrix.astype(np.float32)
    colours = np.maximum(matrix[:-1].T @ stored + matrix[-1][:, None], 0.5)
    times_s = np.array([chain[0].time_s, *(chain[index].time_s for index in later)])
    all_light = np.cumsum(scene.light_changes, axis=0)
    background = all_light[
        np.searchsorted(scene.light_times_s, [shot.time_s for shot in chain]).clip(max=len(all_light) - 1)
    ]
    background -= background[-1]
    if skin.sees_no_colour(colours[-1]):
        colours, background = colours.mean(axis=1, keepdims=True), background.mean(axis=1, keepdims=True)
    relit = np.log(colours) - background[..., None].astype(np.float32)
    skin.relight(-background[0])
    sighted = [index for index, shot in enumerate(chain) if shot.time_s == track.seen_s]
    if sighted:
        skin.learn(relit[sighted[-1]])
    likeness = skin.weigh(relit) * _in_view(chain, (frame.width, frame.height), scene.others)
    weights = np.sqrt(likeness[earlier] * likeness[later]) + 1e-6
    now, then = ((colours[index] * weights[:, None]) @ _MEMBERS for index in (later, earlier))
    shares = weights @ _MEMBERS
    traces = np.cumsum(np.concatenate([np.zeros_like(now[:1]), np.log(now / then)]), axis=0)
    traces = np.exp(traces - traces[-1]) * (now[-1] / shares[-1])
    pose = np.cumsum([np.zeros(6), *(chain[index].motion for index in later)], axis=0)
    place = chain[-1].placement
    corners = place.locate(_CORNERS)
    return Samples(
        times_s,
        traces.transpose(0, 2, 1),
        place.box,
        weights=np.concatenate([shares[:1], shares]).astype(np.float16),
        pose=pose.astype(np.float32),
        background=np.exp(background[[0, *later]]).astype(np.float32),
        corners=np.stack([corners.real, corners.imag], axis=-1).astype(np.float32),
        bits_per_pixel=np.array([chain[index].bits_per_pixel or 0 for index in (0, *later)])
        if frame.bits_per_pixel
        else None,
    )
