"""Rectangles, and the parts of a face's box that the published methods average."""

from __future__ import annotations

from typing import NamedTuple

from pulseward.records import Box


class Rect(NamedTuple):
    """A rectangle whose sides need not fall on whole pixels."""

    x: float
    y: float
    w: float
    h: float

    @classmethod
    def about(cls, centre: tuple[float, float], w: float, h: float) -> Rect:
        return cls(centre[0] - w / 2, centre[1] - h / 2, w, h)

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.w / 2, self.y + self.h / 2

    @property
    def box(self) -> Box:
        return Box(*(round(value) for value in self))

    def part(self, area: Rect) -> Rect:
        """The part that `area` names in shares of this rectangle's width and height."""
        return Rect(self.x + area.x * self.w, self.y + area.y * self.h, area.w * self.w, area.h * self.h)

    def distance(self, other: Rect) -> float:
        """The most that a side would have to move to become `other`'s."""
        across, down = other.x - self.x, other.y - self.y
        return max(abs(across), abs(down), abs(across + other.w - self.w), abs(down + other.h - self.h))

    def window(self, width: int, height: int) -> tuple[int, int, int, int]:
        """Left, top, right and bottom in whole pixels: inside a picture of that size, and never empty."""
        left, top = min(max(round(self.x), 0), width - 1), min(max(round(self.y), 0), height - 1)
        right, bottom = round(self.x + self.w), round(self.y + self.h)
        return left, top, min(max(right, left + 1), width), min(max(bottom, top + 1), height)


def middle(width: float, height: float = 1.0) -> Rect:
    """The area about a box's centre with these shares of its width and height."""
    return Rect.about((0.5, 0.5), width, height)


WHOLE_BOX = middle(1.0)
FOREHEAD = Rect(0.28, 0.08, 0.44, 0.16)
UNDER_EYES = Rect(0.18, 0.52, 0.2, 0.14), Rect(0.62, 0.52, 0.2, 0.14)
