"""Draws beds, with the origin in the pillow's middle. The numbers in here are proportions of a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pulseward.simulation.bed import Bed
from pulseward.simulation.canvas import Canvas

if TYPE_CHECKING:
    from pulseward.records import Floats

LINEN = (214, 216, 220)


def draw_mattress(bed: Bed) -> Canvas:
    """What lies under the patient: the frame, the sheet and the pillow."""
    left, top, right, bottom = bed.edges
    canvas, dice = Canvas(bed.size, left - 0.2, top - 0.2, right + 0.2, bottom + 0.2), np.random.default_rng(0)
    canvas.paint(canvas.rectangle(left - 0.12, top - 0.15, right + 0.12, bottom + 0.15), (92, 98, 108))
    sheet = 0.86 + 0.025 * canvas.grain(dice, 0.5, 0.15) - 0.25 * canvas.rectangle(-1.3, -1.1, 1.3, 1.05, 0.3)
    canvas.paint(canvas.rectangle(left, top, right, bottom), LINEN, sheet)

    roundness = (canvas.x / 1.25) ** 6 + ((canvas.y + 0.05) / 1.05) ** 6
    pillow = canvas.within((1 - roundness) / 6)
    shade = 1 - 0.18 * np.minimum(roundness, 1) - 0.15 * canvas.spot(0, 0, 0.7, 0.8) + 0.02 * canvas.grain(dice, 0.25)
    canvas.paint(pillow, LINEN, shade)
    canvas.paint(0.8 * pillow * _print(canvas, bed.pattern), 0.7 * np.array(bed.colour), shade)
    return canvas


def draw_blanket(bed: Bed) -> Canvas:
    """What lies over the patient, from the shoulders down."""
    left, _, right, bottom = bed.edges
    canvas, dice = Canvas(bed.size, left - 0.1, 0, right + 0.1, bottom), np.random.default_rng(1)
    below_hem = canvas.y - 0.92 - 0.04 * canvas.x**2 - 0.015 * np.sin(5 * canvas.x)
    blanket = canvas.rectangle(left - 0.05, 0, right + 0.05, bottom - 0.05) * canvas.within(below_hem)
    body = 0.25 * canvas.spot(0, 2.4, 1.0, 3.0)
    shade = 0.75 + body + 0.05 * canvas.grain(dice, 0.25, 0.7) + 0.025 * canvas.grain(dice, 0.05)
    canvas.paint(blanket, bed.colour, shade)
    canvas.paint(0.8 * blanket * _print(canvas, bed.pattern), 0.4 * np.array(bed.colour), shade)
    canvas.paint(blanket * canvas.within(0.3 - below_hem), LINEN, shade)
    return canvas


def _print(canvas: Canvas, pattern: str) -> Floats:
    """Where the cloth is dyed, from 0 to 1. Dots and flowers are about as far apart as a face's eyes and mouth."""
    repeat = 0.8 if pattern == "flowers" else 0.42
    row = np.floor(canvas.y / repeat)
    stagger = row % 2 / 2 if pattern in ("dots", "flowers") else 0
    across, down = (canvas.x / repeat + stagger) % 1 - 0.5, canvas.y / repeat - row - 0.5
    radius = np.hypot(across, down)

    def inside(depth: Floats) -> Floats:
        return canvas.within(depth * repeat)

    match pattern:
        case "stripes":
            return inside(0.2 - np.abs(across))
        case "checks":
            return (inside(0.25 - np.abs(across)) + inside(0.25 - np.abs(down))) / 2
        case "dots":
            return inside(0.18 - radius)
        case "flowers":
            return inside(0.27 + 0.1 * np.cos(5 * np.arctan2(down, across) + row) - radius) * inside(radius - 0.08)
    return np.zeros_like(radius)
