"""Puts drawn layers into a picture."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import cv2
import numpy as np

if TYPE_CHECKING:
    from pulseward.frame import Pixels
    from pulseward.records import Floats
    from pulseward.simulation.canvas import Canvas

UPRIGHT = np.eye(2)
CHEST = 0.0, 2.0, 1.1, 1.2  # the middle and the radii of what a breath lifts, in face widths from the face


def lifted(cloth: Canvas, rise: float, further_down: float = 0.0) -> Pixels:
    """The cloth with its part over the chest moved towards the head, by `rise` face widths in the middle."""
    x, y, across, down = CHEST
    rows = (cloth.y + rise * cloth.spot(x, y + further_down, across, down)) * cloth.unit_px + cloth.origin[1]
    columns = np.broadcast_to(np.arange(rows.shape[1], dtype=np.float32), rows.shape)
    return cv2.remap(cloth.rgba, columns, rows.astype(np.float32), cv2.INTER_LINEAR)


def lay(picture: Pixels, canvas: Canvas, rgba: Pixels, centre: tuple[float, float], axes: Floats = UPRIGHT) -> None:
    """Blend `rgba` into `picture`, turned by `axes`, with the canvas's origin at `centre` to a fraction of a pixel."""
    height, width = rgba.shape[:2]
    move = np.column_stack([axes, (UPRIGHT - axes) @ canvas.origin])
    move[:, 2] += np.subtract(centre, canvas.origin)
    corners = move @ np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
    left, top = (max(math.floor(edge), 0) for edge in corners.min(axis=1))
    right, bottom = (min(math.ceil(e), most) for e, most in zip(corners.max(axis=1), picture.shape[1::-1], strict=True))
    if right <= left or bottom <= top:
        return
    move[:, 2] -= left, top
    if (axes != UPRIGHT).any() or (move[:, 2] % 1).any():
        rgba = cv2.warpAffine(rgba, move, (right - left, bottom - top))
    else:
        rgba = rgba[-int(move[1, 2]) :, -int(move[0, 2]) :][: bottom - top, : right - left]
    window = picture[top:bottom, left:right]
    clear = cv2.cvtColor(1 - cv2.extractChannel(rgba, 3), cv2.COLOR_GRAY2RGB)
    cv2.add(cv2.multiply(window, clear), cv2.cvtColor(rgba, cv2.COLOR_RGBA2RGB), dst=window)
