"""Block motions: all that a camera tells of chests and bedding. Points are complex numbers, x + iy, in pixels."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from pulseward.records import Floats

Flags: TypeAlias = "NDArray[np.bool_]"
Points: TypeAlias = "NDArray[np.complexfloating]"

STEPS_HZ = 5  # pictures compared in a second: five to the fastest breath


class Head(NamedTuple):
    """Where a face is, and which way its body lies."""

    centre: complex
    down: complex  # towards the chin, and as long as the face is wide

    @property
    def width(self) -> float:
        return abs(self.down)

    def relate(self, points: Points) -> Points:
        """In face widths from the face's centre: the real part runs along the body, and the imaginary across it."""
        related: Points = (points - self.centre) / self.down
        return related


class BlockGrid(NamedTuple):
    """Square blocks that are fixed in the picture, numbered row by row."""

    left: int
    top: int
    side: int
    columns: int
    rows: int


class Ground(IntEnum):
    """What the layout and the bodies say of a block."""

    OPEN = 0
    RIM = 1  # in the zone that is measured, near its edge
    CORE = 2  # well inside that zone, or on the body that is measured
    FOREIGN = 3  # in another zone, or on another body
    MASKED = 4


@dataclass(frozen=True, eq=False)
class BlockMotion:
    """How the blocks about one chest, or one zone, moved in each of a second's `STEPS_HZ` steps."""

    grid: BlockGrid
    ground: NDArray[np.uint8]  # (blocks,) a `Ground` each
    shifts: Floats  # (steps, blocks, 2): right and down since the last picture, in pixels; 0 in a step without one
    changed: Flags  # (steps, blocks): the block shows something else than before, so its shift means nothing
    pictures: int  # the steps that had a picture
    is_dark: bool
    head: Head | None = None  # the face that the blocks lie below; None for a zone or a body
    others: tuple[Head, ...] = ()  # the camera's other faces
    light: Floats | None = None  # (steps,): how the logarithm of the exposure changed
