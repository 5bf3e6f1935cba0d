"""Draws the overlays of a face. The numbers in here are proportions of a picture, not thresholds."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.simulation.overlays import CheekLight, FaceMask, Fringe, Glasses, Overlay, Talking
from pulseward.simulation.timelines import value_at

if TYPE_CHECKING:
    from pulseward.simulation.drawing import Portrait

Painter: TypeAlias = Callable[[Pixels, float], Pixels]  # from an upright portrait and the time, to a new portrait


def overlay_painter(overlay: Overlay, portrait: Portrait) -> Painter:
    match overlay:
        case CheekLight():
            return _cheek_light(overlay, portrait)
        case Talking():
            return _talking(overlay, portrait)
        case FaceMask():
            return _face_mask(overlay, portrait)
        case Fringe():
            return _fringe(overlay, portrait)
        case Glasses():
            return _glasses(overlay, portrait)


def _cheek_light(light: CheekLight, portrait: Portrait) -> Painter:
    cheek = portrait.canvas.oval(-0.29 if light.side == "left" else 0.29, 0.16, 0.21, 0.27, 0.08)
    gain = cheek[..., None] * np.array([*light.colour, 0], np.float32)
    return lambda rgba, time_s: rgba * (1 + value_at(light.level, time_s) * gain)


def _talking(talking: Talking, portrait: Portrait) -> Painter:
    canvas, widest = portrait.canvas, 0.1
    jaw = canvas.within(canvas.y - 0.355, 0.03) * canvas.spot(0, 0.45, 0.36, 0.45)
    grid: Pixels = np.indices(jaw.shape, np.float32)
    inside = np.array([46, 16, 20, 1], np.float32)

    def paint(rgba: Pixels, time_s: float) -> Pixels:
        drop = widest * min(value_at(talking.opening, time_s), 1)
        if drop <= 0:
            return rgba
        rgba = cv2.remap(rgba, grid[1], cv2.scaleAdd(jaw, -drop * canvas.unit_px, grid[0]), cv2.INTER_LINEAR)
        gap = min(drop * canvas.unit_px, 1) * canvas.oval(0, 0.35 + drop / 2, 0.15, 0.005 + drop / 2)
        return np.asarray(rgba + gap[..., None] * (inside - rgba))

    return paint


def _face_mask(mask: FaceMask, portrait: Portrait) -> Painter:
    canvas = portrait.canvas.blank()
    x, y = canvas.x, canvas.y
    for side in (-1, 1):
        canvas.paint(canvas.oval(0.45 * side, 0.08 - 0.9 * (side * x - 0.45), 0.08, 0.015), (235, 235, 235))
    cloth = canvas.oval(0, 0.2, 0.47, 0.5) * canvas.within(y - 0.02 - 0.55 * x**2)
    canvas.paint(cloth, mask.colour, 0.95 + 0.07 * np.sin(48 * (y + 0.25 * x**2)) - 0.9 * x**2)
    return lambda rgba, time_s: _over(rgba, _shifted(canvas.rgba, 0, canvas.unit_px * value_at(mask.slip, time_s)))


def _fringe(fringe: Fringe, portrait: Portrait) -> Painter:
    canvas, dice = portrait.canvas.blank(), np.random.default_rng(0)
    ends = -0.27 + 0.025 * canvas.grain(dice, 0.035, 1.0)
    hair = canvas.oval(0, -0.3, 0.53, 0.55, 0.04) * canvas.within(ends - canvas.y, 0.05)
    canvas.paint(hair, portrait.hair_colour, 1 + 0.25 * canvas.grain(dice, 0.025, 0.3))
    return lambda rgba, time_s: _over(rgba, _shifted(canvas.rgba, canvas.unit_px * value_at(fringe.swing, time_s), 0))


def _glasses(glasses: Glasses, portrait: Portrait) -> Painter:
    frames, reflection = portrait.canvas.blank(), portrait.canvas.blank()
    frames.paint(frames.oval(0, -0.15, 0.06, 0.014), (28, 26, 30))
    for side in (-1, 1):
        lens = frames.oval(0.225 * side, -0.11, 0.165, 0.125)
        frames.paint(frames.oval(0.225 * side, -0.11, 0.188, 0.148) - lens, (28, 26, 30))
        frames.paint(frames.oval(0.46 * side, -0.14, 0.06, 0.014), (28, 26, 30))
        reflection.paint(lens * (0.35 + 0.65 * frames.spot(0.225 * side + 0.07, -0.06, 0.08, 0.08)), glasses.colour)

    def paint(rgba: Pixels, time_s: float) -> Pixels:
        glint = min(max(value_at(glasses.glint, time_s), 0), 1)
        return _over(_over(rgba, glint * reflection.rgba), frames.rgba)

    return paint


def _over(below: Pixels, above: Pixels) -> Pixels:
    return np.asarray(above + below * (1 - above[..., 3:]))


def _shifted(rgba: Pixels, right_px: float, down_px: float) -> Pixels:
    return cv2.warpAffine(rgba, np.array([[1.0, 0, right_px], [0, 1, down_px]]), rgba.shape[1::-1])
