"""Draws people, props and the wall. The numbers in here are proportions of a picture, not thresholds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from pulseward.simulation.canvas import Canvas

if TYPE_CHECKING:
    from pulseward.records import Floats
    from pulseward.simulation.colours import Colour

HAIR = ((38, 30, 27), (74, 52, 36), (52, 40, 34), (112, 82, 52), (120, 116, 112))
CLOTHES = ((52, 84, 132), (60, 112, 96), (188, 194, 204), (96, 72, 128), (64, 68, 76))
EYES = ((58, 40, 28), (66, 86, 104), (70, 72, 46))
DRAWINGS_KEPT = 32


@dataclass(frozen=True, eq=False)
class Portrait:
    canvas: Canvas
    blood: Floats  # how strongly each pixel pulses: 0 off the skin, and 1 on average over the face
    depth: Floats  # how far each pixel stands in front of the head's axis, in face widths
    shine: Floats  # where glare falls, 0 to 1
    hair_colour: Floats


@lru_cache(DRAWINGS_KEPT)
def draw_person(size: float, skin: Colour, look: int, has_shoulders: bool = True) -> Portrait:
    """A head and shoulders whose face is `size` pixels wide, with the origin in the middle of the face."""
    canvas, dice, tone = Canvas(size, -0.85, -0.98, 0.85, 1.25), np.random.default_rng(look), np.array(skin, float)
    x, y = canvas.x, canvas.y
    hair_colour = np.minimum(HAIR[look % len(HAIR)], 0.55 * tone.mean())
    eyes_apart, jaw, smile = dice.uniform(0.205, 0.225), dice.uniform(0.1, 0.2), dice.uniform(0.4, 1.2)
    strands = 1 + 0.16 * canvas.grain(dice, 0.025, 0.2) + 0.5 * canvas.spot(-0.15, -0.75, 0.3, 0.1)

    canvas.paint(canvas.oval(0, -0.3, 0.57, 0.62), hair_colour, strands)
    body = canvas.oval(0, 1.22, 0.82, 0.46) * canvas.within(1.22 - y) * has_shoulders
    canvas.paint(body, CLOTHES[look % len(CLOTHES)], 1 + 0.06 * canvas.grain(dice, 0.07, 0.2))
    neck = canvas.oval(0, 0.55, 0.31, 0.45)
    canvas.paint(neck, tone, 0.82 - 0.36 * canvas.spot(0, 0.66, 0.4, 0.14) - 1.2 * x**2)
    for side in (-1, 1):
        ear_shade = 0.82 - 0.3 * canvas.spot(0.51 * side, 0, 0.03, 0.08)
        canvas.paint(canvas.oval(0.5 * side, 0, 0.07, 0.15), tone * (1, 0.93, 0.93), ear_shade)

    head = canvas.oval(0, -0.06, 0.5 * (1 + jaw * (0.3 - np.clip(y, 0.3, 1))), 0.72)
    texture = 1 + 0.018 * canvas.grain(dice, 0.03) + 0.016 * canvas.grain(dice, 0.08)
    shade = _relief(canvas, eyes_apart) * texture
    canvas.paint(head, tone, shade)
    canvas.paint(
        0.3 * head * (canvas.spot(-0.28, 0.12, 0.14, 0.13) + canvas.spot(0.28, 0.12, 0.14, 0.13)),
        tone * (1.02, 0.88, 0.88),
        shade,
    )
    for mole_x, mole_y in dice.uniform((-0.36, -0.5), (0.36, 0.45), (10, 2)):
        canvas.paint(0.3 * head * canvas.spot(mole_x, mole_y, 0.015, 0.015), tone * 0.55)
    features = _eyes(canvas, tone, hair_colour, EYES[look % len(EYES)], eyes_apart) + _mouth(canvas, tone, smile)
    hairline = -0.62 + 2.6 * np.abs(x + dice.uniform(-0.03, 0.03)) ** 3 + 0.012 * canvas.grain(dice, 0.04, 0.5)
    fringe = canvas.oval(0, -0.3, 0.57, 0.62) * canvas.within(np.minimum(hairline, -0.12) - y, 0.05)
    canvas.paint(fringe, hair_colour, strands)

    face = head * (1 - fringe) * np.clip(1 - features, 0, 1)
    cheeks = canvas.spot(-0.27, 0.1, 0.2, 0.2) + canvas.spot(0.27, 0.1, 0.2, 0.2)
    supply = (0.5 + cheeks + canvas.spot(0, -0.42, 0.35, 0.18)) * (1 + 0.2 * canvas.grain(dice, 0.2))
    blood = face * supply * face.sum() / (face * supply).sum() + 0.4 * neck * (1 - head)
    dome = np.clip(1 - (x / 0.62) ** 2 - ((y + 0.05) / 0.95) ** 2, 0, 1)
    depth = 0.3 * dome + 0.06 * canvas.spot(0, 0.1, 0.13, 0.2)
    shine = face * np.minimum(1.5 * canvas.spot(0.05, -0.43, 0.26, 0.13) + canvas.spot(0.27, 0.08, 0.12, 0.1), 1)
    return Portrait(canvas, blood, depth, shine, hair_colour)


@lru_cache(DRAWINGS_KEPT)
def draw_chest(size: float, look: int) -> Canvas:
    """Shoulders and a creased shirt, with the origin in the middle of the face above them."""
    canvas, dice = Canvas(size, -1.35, 0, 1.35, 3.3), np.random.default_rng(look)
    outline = (canvas.x / 1.25) ** 4 + (np.minimum(canvas.y - 1.9, 0) / 1.05) ** 4
    shade = 1 - 0.2 * np.minimum(outline, 1) + 0.08 * canvas.grain(dice, 0.3, 0.14) + 0.03 * canvas.grain(dice, 0.06)
    canvas.paint(canvas.within((1 - outline) / 4) * canvas.within(3.2 - canvas.y), CLOTHES[look % len(CLOTHES)], shade)
    return canvas


def draw_curtain(width: float, height: float) -> Canvas:
    """The origin is in the top left corner."""
    canvas, dice = Canvas(1, 0, 0, width, height), np.random.default_rng(0)
    shade = 0.85 + 0.1 * canvas.grain(dice, 7, 150) + 0.03 * canvas.grain(dice, 6)
    canvas.paint(np.ones_like(shade), (196, 178, 140), shade)
    return canvas


def _relief(canvas: Canvas, eyes_apart: float) -> Floats:
    """The light on a face that is lit from the front and above."""
    spot, x, y = canvas.spot, canvas.x, canvas.y
    shade = 1 - 0.36 * np.clip((x / 0.5) ** 2 + ((y + 0.12) / 0.85) ** 2, 0, 1.2) ** 2
    shade += 0.06 * spot(0, -0.42, 0.25, 0.13) + 0.1 * spot(0, 0.02, 0.04, 0.17) + 0.06 * spot(0, 0.54, 0.12, 0.05)
    shade -= 0.3 * spot(0, 0.2, 0.1, 0.03) + 0.2 * spot(0, 0.455, 0.12, 0.028)
    for side in (-1, 1):
        shade += 0.06 * spot(0.26 * side, 0.06, 0.11, 0.08)
        shade -= 0.36 * spot(eyes_apart * side, -0.155, 0.15, 0.08) + 0.15 * spot(0.09 * side, -0.06, 0.04, 0.15)
        shade -= 0.48 * spot(0.062 * side, 0.172, 0.032, 0.018) + 0.24 * spot(0.125 * side, 0.14, 0.02, 0.05)
        shade -= 0.15 * spot((0.03 + 0.75 * y) * side, 0.26, 0.028, 0.1)
    return np.maximum(shade, 0.2)


def _eyes(canvas: Canvas, tone: Floats, hair: Floats, iris: Colour, apart: float) -> Floats:
    """Paint the eyes and brows, and return their mask."""
    covered = np.zeros_like(canvas.rgba[..., 0])
    for x in (-apart, apart):
        brow = canvas.oval(1.08 * x, -0.275 + 1.8 * (canvas.x - 1.15 * x) ** 2, 0.145, 0.028, 0.03)
        canvas.paint(0.9 * brow, 0.7 * hair)
        lids = canvas.oval(x, -0.142, 0.108, 0.046, 0.02)
        canvas.paint(lids, 0.2 * tone)
        eye = canvas.oval(x, -0.13, 0.09, 0.034)
        canvas.paint(eye, np.full(3, 70 + 0.6 * tone.mean()))
        canvas.paint(eye * canvas.oval(x, -0.136, 0.046, 0.046), np.minimum(iris, 0.5 * tone))
        canvas.paint(eye * canvas.oval(x, -0.136, 0.022, 0.022), (10, 10, 12))
        canvas.paint(0.6 * canvas.spot(x - 0.012, -0.146, 0.008, 0.008), (240, 240, 240))
        covered += brow + lids
    return covered


def _mouth(canvas: Canvas, tone: Floats, smile: float) -> Floats:
    """Paint the mouth, and return its mask."""
    line = 0.355 - smile * canvas.x**2
    lips = canvas.oval(0, line + 0.006, 0.185, 0.058, 0.025)
    canvas.paint(lips, tone * (0.82, 0.6, 0.64), 0.85 + 0.25 * canvas.spot(0, 0.39, 0.1, 0.025))
    canvas.paint(0.85 * canvas.oval(0, line, 0.195, 0.011), tone * (0.25, 0.16, 0.16))
    return lips


@lru_cache(DRAWINGS_KEPT)
def draw_prop(shape: str, size: float, skin: Colour) -> Canvas:
    """A hand with its origin in the palm, or a card with its origin in the middle."""
    canvas, dice = Canvas(size, -0.95, -1.4, 0.65, 1.0), np.random.default_rng(0)
    x, y = canvas.x, canvas.y
    if shape == "card":
        card = canvas.within(0.5 - np.abs(x)) * canvas.within(0.7 - np.abs(y))
        canvas.paint(card, (70, 104, 140), 1 + 0.08 * canvas.grain(dice, 0.1))
        return canvas
    shade = 0.92 + 0.02 * canvas.grain(dice, 0.04) + 0.03 * canvas.grain(dice, 0.2)
    for middle, length in ((-0.35, 0.82), (-0.12, 0.95), (0.12, 0.88), (0.35, 0.7)):
        canvas.paint(canvas.oval(middle, -0.35, 0.135, length), skin, shade - 10 * (x - middle) ** 2)
    canvas.paint(canvas.oval(-0.52 + 0.55 * y, -0.03, 0.15, 0.45), skin, 0.93 * shade)
    canvas.paint(canvas.oval(0, 0.5, 0.33, 0.48), skin, 0.9 * shade)
    canvas.paint(canvas.oval(0, 0.02, 0.5, 0.6, 0.05), skin, shade - 0.12 * canvas.spot(0, 0.3 * x, 0.4, 0.025))
    return canvas


def draw_wall(width: int, height: int, seed: int) -> Floats:
    """(height, width, 3): plaster above a darker dado."""
    canvas, dice = Canvas(1, 0, 0, width, height), np.random.default_rng(seed)
    light = 0.85 + 0.2 * canvas.spot(0.4 * width, 0, 0.7 * width, height) + 0.012 * canvas.grain(dice, 5)
    light -= 0.18 * canvas.within(canvas.y - 0.78 * height)
    wall: Floats = light[..., None] * dice.uniform((135, 150, 155), (150, 162, 175)).astype(np.float32)
    return wall
