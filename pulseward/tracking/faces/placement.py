"""Where a face lies. Points are complex numbers, x + iy, which makes turning and scaling one product."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pulseward.records import Box

Points = NDArray[np.complexfloating]
SAME_PLACE = 0.5  # two placements this near, in face widths, are on the same face


def grid(columns: int, rows: int, span: float = 1.0) -> Points:
    """The centres of a grid's cells, row by row, over the middle `span` of a face that runs from -0.5 to 0.5."""
    across, down = ((np.arange(count) + 0.5) / count - 0.5 for count in (columns, rows))
    return np.asarray(span * (across + 1j * down[:, None]).ravel(), complex)


@dataclass(frozen=True)
class Placement:
    """Maps the face's own coordinates to pixels, with the frame's corner at 0."""

    centre: complex
    axis: complex  # from the face's left edge to its right
    aspect: float  # height over width

    @property
    def width(self) -> float:
        return abs(self.axis)

    @property
    def height(self) -> float:
        return self.width * self.aspect

    @property
    def roll(self) -> float:
        """Radians clockwise from upright, as the picture shows it."""
        return cmath.phase(self.axis)

    @property
    def extent(self) -> tuple[float, float]:
        """The width and height that the face's oval takes up along the frame's axes."""
        cos, sin = self.axis.real, self.axis.imag
        return math.hypot(cos, self.aspect * sin), math.hypot(sin, self.aspect * cos)

    @property
    def box(self) -> Box:
        w, h = self.extent
        return Box(round(self.centre.real - w / 2), round(self.centre.imag - h / 2), round(w), round(h))

    def locate(self, points: Points) -> Points:
        located: Points = self.centre + self.axis * (points.real + 1j * self.aspect * points.imag)
        return located

    def relate(self, pixels: Points) -> Points:
        """The inverse of `locate`: pixels in the face's own coordinates."""
        upright = (pixels - self.centre) / self.axis
        related: Points = upright.real + 1j * upright.imag / self.aspect
        return related

    def towards(self, other: Placement, share: float) -> Placement:
        """That share of the way to the other."""
        centre = self.centre + share * (other.centre - self.centre)
        return Placement(centre, self.axis + share * (other.axis - self.axis), self.aspect)

    def rolled_to(self, roll: float) -> Placement:
        return replace(self, axis=cmath.rect(self.width, roll))

    def sized_to(self, height: float) -> Placement:
        return replace(self, axis=self.axis * height / self.height)

    def twist(self, other: Placement) -> float:
        """The angle between the two axes, 0 to pi."""
        return abs(cmath.phase(self.axis / other.axis))

    def distance(self, other: Placement) -> float:
        """Between the centres, in face widths."""
        return 2 * abs(self.centre - other.centre) / (self.width + other.width)

    def stretch(self, other: Placement) -> float:
        """How far the sizes differ, as the logarithm of the heights' ratio: a turned head is narrower, not shorter."""
        return abs(math.log(self.height / other.height))
