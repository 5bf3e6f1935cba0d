"""Named places and masked places in a camera's view."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]
Polygon = Sequence[Point]


@dataclass(frozen=True)
class Layout:
    """Polygons in pixels of the upright frame, at the size of the first. A face is where the centre of its box is.

    A face in a zone is the subject of that name; a face in a mask is not measured. Only cameras of the
    same `room` can see the same person, so faces are never joined across rooms.
    """

    zones: Mapping[str, Polygon] = field(default_factory=dict)
    masks: Sequence[Polygon] = ()
    room: str = ""

    def zone_at(self, point: Point) -> str | None:
        return next((name for name, polygon in self.zones.items() if _contains(polygon, point)), None)

    def is_masked(self, point: Point) -> bool:
        return any(_contains(polygon, point) for polygon in self.masks)


def _contains(polygon: Polygon, point: Point) -> bool:
    """The even-odd rule. It needs no OpenCV, which the config's readers should not have to load."""
    x, y = point
    edges = zip(polygon, [*polygon[1:], polygon[0]], strict=True)
    crossings = sum((y1 > y) != (y2 > y) and x < x1 + (y - y1) * (x2 - x1) / (y2 - y1) for (x1, y1), (x2, y2) in edges)
    return crossings % 2 == 1
