"""The camera's side of breathing: a grid of blocks below each face, and one over each zone."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from pulseward.batches import Samples
from pulseward.breathing.area import centres_of
from pulseward.breathing.blocks import BLOCK_PX, BlockMeter
from pulseward.frame import Frame, Pixels, halve, shrink
from pulseward.layout import Layout, Polygon
from pulseward.motion import STEPS_HZ, BlockGrid, BlockMotion, Ground, Head, Points
from pulseward.records import Box

FACE_ASPECT = 1.3  # a face's height over its width
BLOCK_FACES = 0.42  # a block's side below a face, in face widths, before it is rounded to a power of two
AROUND_CHEST = np.array([-0.6 - 2.5j, -0.6 + 2.5j, 3.6 - 2.5j, 3.6 + 2.5j])  # the grid's corners, as `Head.relate`
FEW_BLOCKS = 60  # where the picture has room for fewer, as for a webcam's head and shoulders, they are halved
SAME_PLACE, SAME_POSE = 0.7, 0.6  # a grid stays while its face moves, and turns or grows, by less; in face widths
KEEP_S = 10  # a hidden face's grid
ZONE_BLOCKS = 12  # along the side of a square zone
MOST_ZONE_BLOCKS = 40  # along the length of a narrow one
MARGIN_BLOCKS = 2  # around a zone, to see what reaches in from outside
RIM_SHARE = 0.15  # of a zone's width, on each side
SLACK_STEPS = 1e-5


@dataclass
class _Field:
    meter: BlockMeter
    ground: Pixels
    laid_for: Head | None = None
    zone: str | None = None
    seen: int = 0


class MotionSampler:
    """Serves all the faces and zones of one camera. It costs nothing while there are none."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._size = 0, 0
        self._step = 0
        self._zones: dict[str, _Field] = {}
        self._chests: dict[int, _Field] = {}

    def push(self, frame: Frame, size: tuple[int, int]) -> None:
        """`size` is the picture's width and height in the pixels that zones and heads are given in."""
        step = math.ceil(frame.time_s * STEPS_HZ - SLACK_STEPS)
        if step <= self._step:
            return
        self._step = step
        if size != self._size:
            self._size, self._chests = size, {}
            self._zones = {name: field for name in self._layout.zones if (field := self._lay_over(name))}
        meters = [field.meter for field in (*self._zones.values(), *self._chests.values())]
        if not meters:
            return
        grey = frame.grey(0, 0, frame.width, frame.height)
        pyramid = [grey if size == (frame.width, frame.height) else shrink(grey, size)]
        for meter in meters:
            while len(pyramid) <= meter.level:
                pyramid.append(halve(pyramid[-1]))
            meter.push(step, pyramid[meter.level])

    def drain(self, second: int, heads: Mapping[int, Head]) -> tuple[dict[int, BlockMotion], dict[str, BlockMotion]]:
        """The second's motion by track, and by zone. `heads` are the faces that were seen in it, by track."""
        chests = {}
        for track, field in list(self._chests.items()):
            if track in heads:
                others = tuple(head for other, head in heads.items() if other != track)
                chests[track], field.seen = _measure(field, second, heads[track], others), second
            elif second - field.seen > KEEP_S:
                del self._chests[track]
            else:
                field.meter.skip()
        for track, head in heads.items():
            self._follow(second, track, head)
        faces = tuple(heads.values())
        return chests, {name: _measure(field, second, None, faces) for name, field in self._zones.items()}

    def _follow(self, second: int, track: int, head: Head) -> None:
        """Lay a grid below a face, unless the one that it has still fits."""
        field, zone = self._chests.get(track), self._layout.zone_at((head.centre.real, head.centre.imag))
        if field and field.laid_for and _is_same_place(head, field.laid_for):
            if zone != field.zone:
                field.zone, field.ground = zone, self._ground(field.meter.grid, zone)
        elif grid := self._grid_below(head):
            self._chests[track] = _Field(BlockMeter(grid), self._ground(grid, zone), head, zone, second)
        else:
            self._chests.pop(track, None)

    def _grid_below(self, head: Head) -> BlockGrid | None:
        corners, side = head.centre + head.down * AROUND_CHEST, BLOCK_FACES * head.width
        grid = self._grid(corners, side)
        return grid if grid and grid.rows * grid.columns >= FEW_BLOCKS else self._grid(corners, side / 2)

    def _lay_over(self, zone: str) -> _Field | None:
        corners = self._in_picture(self._layout.zones[zone])
        if len(corners) < 3:
            return None
        side = math.sqrt(cv2.contourArea(corners)) / ZONE_BLOCKS
        side = max(side, float(np.ptp(corners, axis=0).max()) / MOST_ZONE_BLOCKS)
        grid = self._grid(corners[:, 0] + 1j * corners[:, 1], side, MARGIN_BLOCKS)
        return _Field(BlockMeter(grid), self._ground(grid, zone)) if grid else None

    def _grid(self, corners: Points, wanted_side: float, margin: int = 0) -> BlockGrid | None:
        """The blocks that cover `corners` and `margin` more, as far as the picture goes."""
        scale = 2 ** max(round(math.log2(max(wanted_side, 1) / BLOCK_PX)), 0)
        side, spans = scale * BLOCK_PX, []
        for places, size in zip((corners.real, corners.imag), self._size, strict=True):
            end = min(math.ceil(places.max()) + margin * side, size) // scale * scale
            count = min(math.ceil((end - places.min()) / side) + margin, end // side)
            spans.append((end - count * side, count))
        (left, columns), (top, rows) = spans
        return BlockGrid(left, top, side, columns, rows) if min(columns, rows) > 1 else None

    def _ground(self, grid: BlockGrid, zone: str | None) -> Pixels:
        ground = np.full(grid.rows * grid.columns, Ground.OPEN, np.uint8)
        for name, polygon in self._layout.zones.items():
            if name != zone:
                ground[_depths(polygon, grid) > 0] = Ground.OTHER_ZONE
        if zone is not None and len(corners := self._in_picture(self._layout.zones[zone])) >= 3:
            depths = np.minimum(_depths(self._layout.zones[zone], grid), _depths(corners.tolist(), grid))
            ground[depths > 0] = Ground.RIM
            ground[depths > RIM_SHARE * min(cv2.minAreaRect(corners)[1])] = Ground.CORE
        for polygon in self._layout.masks:
            ground[_depths(polygon, grid) > -grid.side / 2] = Ground.MASKED
        return ground

    def _in_picture(self, polygon: Polygon) -> Pixels:
        """(corners, 2): the part of the polygon's convex hull that the picture shows."""
        picture = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * self._size
        corners = cv2.intersectConvexConvex(cv2.convexHull(np.array(polygon, "f4")), picture.astype("f4"))[1]
        return np.zeros((0, 2)) if corners is None else corners.reshape(-1, 2)


def head_of(box: Box, samples: Samples) -> Head:
    """The first region's left edge runs down the face. A method that gives no regions finds upright faces only."""
    angle = math.pi / 2
    if samples.corners is not None and len(samples.corners):
        angle = cmath.phase(complex(*(samples.corners[0, 3] - samples.corners[0, 0])))
    return Head(complex(*box.centre), cmath.rect(math.sqrt(max(box.w * box.h, 1) / FACE_ASPECT), angle))


def _measure(field: _Field, second: int, head: Head | None, others: tuple[Head, ...]) -> BlockMotion:
    shifts, changed, pictures, is_dark = field.meter.drain(second)
    masked = field.ground == Ground.MASKED.value
    shifts[:, masked], changed[:, masked] = 0, False
    return BlockMotion(field.meter.grid, field.ground, shifts, changed, pictures, is_dark, head, others)


def _is_same_place(head: Head, before: Head) -> bool:
    moved, turned = abs(head.centre - before.centre), abs(head.down - before.down)
    return moved <= SAME_PLACE * before.width and turned <= SAME_POSE * min(head.width, before.width)


def _depths(polygon: Polygon, grid: BlockGrid) -> Pixels:
    """How far inside the polygon each block's centre lies, in pixels; negative outside it."""
    contour = np.array(polygon, np.float32)
    return np.array([cv2.pointPolygonTest(contour, (each.real, each.imag), True) for each in centres_of(grid).tolist()])
