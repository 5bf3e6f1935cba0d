"""A bed as a camera above it sees it."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from pulseward.errors import PulsewardError, suggestion

if TYPE_CHECKING:
    from pulseward.records import Floats
    from pulseward.simulation.colours import Colour
    from pulseward.simulation.timelines import Varying

PATTERNS = ("plain", "stripes", "checks", "dots", "flowers")
MAX_TILT = 75  # degrees
HEADROOM = 1.45  # from the pillow's middle to the head of the mattress, in face widths


@dataclass(frozen=True)
class Bed:
    """A mattress, a pillow and a blanket. `Person(heart, bed=bed)` lies in it; it stays when they leave."""

    x: float
    """The pillow's middle."""
    y: float
    _: KW_ONLY
    size: float = 72
    """The width of a face that fits this bed."""
    roll: float = 0.0
    """Clockwise: at 0 the pillow is at the top of the picture, and at 90 on the right."""
    tilt: float = 0.0
    """The camera's angle from straight above. Lengths along the bed shrink by its cosine."""
    pattern: str = "plain"
    """Of the pillow and the blanket: a name in `PATTERNS`."""
    colour: Colour = (112, 146, 178)
    """Of the blanket."""
    breathing: Varying = 0.0
    """How far the whole blanket is drawn towards the pillow, in face widths. A person's `breath` adds to it."""
    width: float = 3.2
    """Of the mattress, in face widths. A whole body needs about 6."""
    length: float = 8.45
    """A whole body needs about 13."""

    def __post_init__(self) -> None:
        if self.pattern not in PATTERNS:
            raise PulsewardError(f"Unknown pattern '{self.pattern}'. {suggestion(self.pattern, PATTERNS)}")
        if not 0 <= self.tilt <= MAX_TILT:
            raise PulsewardError(f"A bed's tilt must be from 0 to {MAX_TILT} degrees, not {self.tilt}.")
        for name in ("size", "width", "length"):
            if not getattr(self, name) > 0:
                raise PulsewardError(f"A bed's {name} must be above 0, not {getattr(self, name)}.")

    @property
    def edges(self) -> tuple[float, float, float, float]:
        """The mattress's left, top, right and bottom, in face widths from the pillow's middle."""
        return -self.width / 2, -HEADROOM, self.width / 2, round(self.length - HEADROOM, 9)

    @property
    def axes(self) -> Floats:
        """(2, 2): takes a step across and along the bed to a step in the picture."""
        return rotation(self.roll) @ np.diag([1, math.cos(math.radians(self.tilt))])

    @property
    def head_end(self) -> list[tuple[float, float]]:
        """The corners of the mattress around the pillow: a polygon for a zone."""
        return self._corners(HEADROOM)

    @property
    def outline(self) -> list[tuple[float, float]]:
        """The corners of the whole mattress: a polygon for a zone."""
        return self._corners(self.edges[3])

    def _corners(self, bottom: float) -> list[tuple[float, float]]:
        left, top, right, _ = self.edges
        corners = self.size * np.array([(left, top), (right, top), (right, bottom), (left, bottom)]) @ self.axes.T
        return [(self.x + across, self.y + down) for across, down in corners.tolist()]


def rotation(degrees: float) -> Floats:
    """(2, 2): a clockwise turn in a picture, whose y points down."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]])
