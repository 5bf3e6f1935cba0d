"""A camera's view with a coordinate grid, its zones, its masks and its faces: an aid for drawing zones."""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.layout import Layout, Polygon
from pulseward.records import Box

LEAST_SIDE_PX = 960  # smaller pictures are enlarged to make room for the labels, which still give the camera's pixels
GRID_STEPS_PX = (10, 20, 50, 100, 200, 500, 1000)
MOST_GRID_LINES = 20
TINT = 0.25
MOST_SIDE_PX = 1920  # of a picture without marks

_WHITE, _BLACK = (255, 255, 255), (0, 0, 0)
_ZONE, _MASK, _FACE = (90, 220, 60), (60, 60, 240), (0, 220, 255)  # BGR: green, red and yellow


def draw_snapshot(frame: Frame, layout: Layout, faces: Iterable[Box]) -> bytes:
    """The picture as PNG."""
    side = max(frame.width, frame.height)
    zoom = -(-LEAST_SIDE_PX // side)
    picture = frame.preview(0, 0, frame.width, frame.height, (zoom * frame.width, zoom * frame.height))
    _grid(picture, zoom, next((step for step in GRID_STEPS_PX if side <= step * MOST_GRID_LINES), GRID_STEPS_PX[-1]))
    for name, polygon in layout.zones.items():
        _area(picture, zoom, polygon, name, _ZONE)
    for polygon in layout.masks:
        _area(picture, zoom, polygon, "mask", _MASK)
    for box in faces:
        x, y = (round(zoom * value) for value in box.centre)
        cv2.rectangle(picture, [zoom * value for value in box], _FACE, 2)
        cv2.drawMarker(picture, (x, y), _FACE, cv2.MARKER_CROSS, 14, 2)
    return cv2.imencode(".png", picture)[1].tobytes()


def plain_snapshot(frame: Frame) -> bytes:
    """The picture alone, as JPEG."""
    scale = min(MOST_SIDE_PX / max(frame.width, frame.height), 1)
    size = (max(round(scale * frame.width), 1), max(round(scale * frame.height), 1))
    return cv2.imencode(".jpg", frame.preview(0, 0, frame.width, frame.height, size))[1].tobytes()


def _grid(picture: Pixels, zoom: int, step: int) -> None:
    lines = picture.copy()
    lines[:: zoom * step], lines[:, :: zoom * step] = 255, 255
    lines[1 :: zoom * step], lines[:, 1 :: zoom * step] = 0, 0  # so that they show on light and on dark
    cv2.addWeighted(lines, TINT, picture, 1 - TINT, 0, picture)
    for x in range(0, picture.shape[1] // zoom, step):
        _label(picture, str(x), (zoom * x + 3, 0), _WHITE)
    for y in range(step, picture.shape[0] // zoom, step):
        _label(picture, str(y), (3, zoom * y + 2), _WHITE)


def _area(picture: Pixels, zoom: int, polygon: Polygon, name: str, colour: tuple[int, int, int]) -> None:
    corners = np.round(zoom * np.array(polygon)).astype(np.int32)
    filled = cv2.fillPoly(picture.copy(), [corners], colour)
    cv2.addWeighted(filled, TINT, picture, 1 - TINT, 0, picture)
    cv2.polylines(picture, [corners], True, colour, 2, cv2.LINE_AA)
    x, y = corners[corners.sum(axis=1).argmin()]
    margin = max(picture.shape) // 25  # clear of the grid's labels
    _label(picture, name, (max(int(x) + 5, margin), max(int(y) + 5, margin // 2)), colour)


def _label(picture: Pixels, text: str, corner: tuple[int, int], colour: tuple[int, int, int]) -> None:
    font, scale = cv2.FONT_HERSHEY_SIMPLEX, max(picture.shape) / 2200
    text, thickness = text.encode("ascii", "replace").decode(), max(round(scale), 1)  # the font has no other letters
    (width, height), _ = cv2.getTextSize(text, font, scale, thickness)
    cv2.rectangle(picture, (*corner, width + 4, height + 7), _BLACK, cv2.FILLED)
    cv2.putText(picture, text, (corner[0] + 2, corner[1] + height + 2), font, scale, colour, thickness, cv2.LINE_AA)
