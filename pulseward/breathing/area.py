"""Where breathing is looked for, and where motion shows that it is something else's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pulseward.motion import BlockGrid, BlockMotion, Flags, Ground, Head, Points
from pulseward.records import Floats

# In face widths from the face's centre: where each begins and ends along the body, and how far it reaches to each side.
CHEST = 0.7, 3.4, 1.5
BODY = -0.5, 7.0, 2.0  # motion in here speaks neither for nor against a source: bedding moves with the chest
FACE_RADIUS = 0.5
HEAD_AND_NECK = 1.1, 0.8  # half axes, along and across the body
CHEST_MIDDLE = 1.8
BLOCKS_A_FACE = 2  # the scale of a zone in which no face has been seen
GRIDS_KEPT = 256


@dataclass(frozen=True, eq=False)
class SearchArea:
    """Flags for each block of a grid."""

    grid: BlockGrid
    inside: Flags  # where the chest may be
    outside: Flags  # what moves mostly here is a curtain, a neighbour or the camera
    face: Flags  # what moves as much here is the whole person, or a photograph
    down: complex  # along the body, and one face width long


@lru_cache(GRIDS_KEPT)
def centres_of(grid: BlockGrid) -> Points:
    across, down = np.arange(grid.columns) + 0.5, np.arange(grid.rows)[:, None] + 0.5
    return np.asarray(complex(grid.left, grid.top) + grid.side * (across + 1j * down).ravel())


def below_face(motion: BlockMotion, head: Head) -> SearchArea:
    places = head.relate(centres_of(motion.grid))
    foreign = of_others(motion, head)
    inside = _within(places, CHEST) & ~_on_head(motion.grid, head)
    outside = ~_within(places, BODY) & ~_on_head(motion.grid, head)
    return _area(motion, inside & ~foreign, outside | foreign, np.abs(places) < FACE_RADIUS, head.down)


def in_core(motion: BlockMotion, own: Head | None = None) -> SearchArea:
    """For a whole zone or body. `own` is where its person's face is, or last was."""
    motion = replace(motion, others=tuple(head for head in motion.others if head != own))
    foreign, nowhere = of_others(motion, own), np.zeros(len(motion.ground), bool)
    core, beyond = motion.ground == Ground.CORE.value, motion.ground == Ground.OPEN.value
    return _area(motion, core & ~foreign, beyond | foreign, nowhere, 1j * BLOCKS_A_FACE * motion.grid.side)


def _area(motion: BlockMotion, inside: Flags, outside: Flags, face: Flags, down: complex) -> SearchArea:
    inside &= motion.ground != Ground.MASKED.value
    return SearchArea(motion.grid, inside, outside, face, down)


def of_others(motion: BlockMotion, own: Head | None) -> Flags:
    """The blocks in other zones, on other people's heads, and on their bodies unless `own` is nearer."""
    centres = centres_of(motion.grid)
    foreign: Flags = motion.ground == Ground.FOREIGN.value
    for other in motion.others:
        theirs = _within(other.relate(centres), BODY)
        if own:
            theirs &= _from_chest(centres, other) < _from_chest(centres, own)
        foreign |= theirs | _on_head(motion.grid, other)
    return foreign


def _from_chest(centres: Points, head: Head) -> Floats:
    return np.asarray(np.abs(head.relate(centres) - CHEST_MIDDLE))


def _within(places: Points, bounds: tuple[float, float, float]) -> Flags:
    first, last, reach = bounds
    return (places.real > first) & (places.real < last) & (np.abs(places.imag) < reach)


def _on_head(grid: BlockGrid, head: Head) -> Flags:
    """The blocks that any part of the head, hair or neck may reach into."""
    places = head.relate(centres_of(grid))
    along, across = (half + 0.6 * grid.side / head.width for half in HEAD_AND_NECK)
    return np.asarray(np.hypot(places.real / along, places.imag / across) < 1)
