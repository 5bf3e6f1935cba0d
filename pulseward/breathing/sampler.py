"""The camera's side of breathing: a grid of blocks below each face, and over each faceless body and each zone."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from pulseward.batches import Samples
from pulseward.breathing.area import centres_of
from pulseward.breathing.blocks import BLOCK_PX, BlockMeter
from pulseward.frame import Pixels, Pyramid
from pulseward.layout import Layout, Polygon
from pulseward.motion import STEPS_HZ, BlockGrid, BlockMotion, Flags, Ground, Head, Points
from pulseward.records import Box, Floats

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
ON_BODY = 0.3  # a block with this share on a body is that body's


class Chest(NamedTuple):
    """Where a person's chest is. With neither a `head` nor a `body`, it is where it was."""

    head: Head | None
    body: Pixels | None  # a mask of the whole picture, at any scale
    zone: str | None


class Bodies(NamedTuple):
    """Masks of the whole picture: of the body that a grid is to measure, and of everybody else."""

    own: Pixels | None
    others: Pixels | None


@dataclass
class _Field:
    meter: BlockMeter
    ground: Pixels
    width: int  # of the picture
    laid_for: Head | None = None
    zone: str | None = None
    seen: int = 0


class MotionSampler:
    """Serves all the faces and zones of one camera. It costs nothing while there are none."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._size = 0, 0
        self._light, self._light_steps = 0.0, np.zeros(STEPS_HZ, np.float32)
        self._zones: dict[str, _Field] = {}
        self._chests: dict[int, _Field] = {}

    def push(self, step: int, pyramid: Pyramid, light: float) -> None:
        """Take a step's picture, and the logarithm of its exposure. Zones and heads are in the pyramid's pixels."""
        if pyramid.size != self._size:
            self._size, self._chests = pyramid.size, {}
            self._zones = {name: field for name in self._layout.zones if (field := self._lay_over(name))}
        self._light_steps[(step - 1) % STEPS_HZ], self._light = light - self._light, light
        for field in (*self._zones.values(), *self._chests.values()):
            field.meter.push(step, pyramid.halved(field.meter.level))

    def drain(
        self, second: int, chests: Mapping[int, Chest], bodies: Mapping[str, Bodies]
    ) -> tuple[dict[int, BlockMotion], dict[str, BlockMotion]]:
        """The second's motion by person, and by zone. `chests` are of the people in view, and `bodies` by zone."""
        heads = {person: chest.head for person, chest in chests.items() if chest.head}
        light, self._light_steps = self._light_steps, np.zeros(STEPS_HZ, np.float32)
        of_people = {}
        for person, field in list(self._chests.items()):
            if chest := chests.get(person):
                others = tuple(head for other, head in heads.items() if other != person)
                own = None if field.laid_for else Bodies(chest.body, None)
                motion = _measure(field, second, chest.head or field.laid_for, others, own, light)
                of_people[person], field.seen = motion, second
            elif second - field.seen > KEEP_S:
                del self._chests[person]
            else:
                field.meter.skip()
        for person, chest in chests.items():
            self._follow(second, person, chest)
        faces = tuple(heads.values())
        of_zones = {
            name: _measure(field, second, None, faces, bodies.get(name), light) for name, field in self._zones.items()
        }
        return of_people, of_zones

    def _follow(self, second: int, person: int, chest: Chest) -> None:
        """Lay a grid below a face or over a body, unless the one that they have still fits."""
        field, head = self._chests.get(person), chest.head
        if head and field and field.laid_for and _is_same_place(head, field.laid_for):
            if chest.zone != field.zone:
                field.zone, field.ground = chest.zone, self._ground(field.meter.grid, chest.zone)
        elif head or chest.body is not None:
            grid = self._grid_below(head) if head else self._grid_over(chest.body)
            if grid is None:
                self._chests.pop(person, None)
            elif head or field is None or field.laid_for or field.meter.grid != grid:
                self._chests[person] = _Field(
                    BlockMeter(grid), self._ground(grid, chest.zone), self._size[0], head, chest.zone, second
                )

    def _grid_over(self, body: Pixels | None) -> BlockGrid | None:
        if body is None:
            return None
        scale = self._size[0] / body.shape[1]
        left, top, width, height = (scale * side for side in cv2.boundingRect(body))
        corners = np.array([complex(left, top), complex(left + width, top + height)])
        return self._grid(corners, max(width, height) / ZONE_BLOCKS, MARGIN_BLOCKS)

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
        return _Field(BlockMeter(grid), self._ground(grid, zone), self._size[0]) if grid else None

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
                ground[_depths(polygon, grid) > 0] = Ground.FOREIGN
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


def _measure(
    field: _Field, second: int, head: Head | None, others: tuple[Head, ...], bodies: Bodies | None, light: Floats
) -> BlockMotion:
    shifts, changed, pictures, is_dark = field.meter.drain(second)
    ground, masked = field.ground, field.ground == Ground.MASKED.value
    shifts[:, masked], changed[:, masked] = 0, False
    if bodies and bodies.own is not None:
        ground = np.where(_blocks_on(bodies.own, field) & (ground < Ground.FOREIGN), Ground.CORE, ground)
    if bodies and bodies.others is not None:
        ground = np.where(_blocks_on(bodies.others, field) & ~masked, Ground.FOREIGN, ground)
    return BlockMotion(
        field.meter.grid, ground.astype(np.uint8), shifts, changed, pictures, is_dark, head, others, light
    )


def _blocks_on(mask: Pixels, field: _Field) -> Flags:
    grid, scale = field.meter.grid, mask.shape[1] / field.width
    left, top = int(grid.left * scale), int(grid.top * scale)
    right, bottom = left + math.ceil(grid.columns * grid.side * scale), top + math.ceil(grid.rows * grid.side * scale)
    shares = cv2.resize(mask[top:bottom, left:right], (grid.columns, grid.rows), interpolation=cv2.INTER_AREA)
    return np.asarray(shares.ravel() > ON_BODY * 255)


def _is_same_place(head: Head, before: Head) -> bool:
    moved, turned = abs(head.centre - before.centre), abs(head.down - before.down)
    return moved <= SAME_PLACE * before.width and turned <= SAME_POSE * min(head.width, before.width)


def _depths(polygon: Polygon, grid: BlockGrid) -> Pixels:
    """How far inside the polygon each block's centre lies, in pixels; negative outside it."""
    contour = np.array(polygon, np.float32)
    return np.array([cv2.pointPolygonTest(contour, (each.real, each.imag), True) for each in centres_of(grid).tolist()])
