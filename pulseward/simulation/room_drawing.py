"""Draws a furnished room. The numbers in here are proportions of a picture, not thresholds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pulseward.simulation.canvas import Canvas

if TYPE_CHECKING:
    from pulseward.records import Floats


def draw_room(width: int, height: int, seed: int) -> Floats:
    """(height, width, 3): a wall with pictures, a floor of boards, a rug and chests of drawers."""
    canvas, dice = Canvas(height, 0, 0, width / height, 1), np.random.default_rng(seed)
    y, wide = canvas.y, width / height
    skirting = dice.uniform(0.25, 0.45)
    light = 0.8 + 0.25 * canvas.spot(dice.uniform(0, wide), 0.2, 0.9, 0.9)

    def furnish(left: float, top: float, right: float, bottom: float, texture: Floats) -> None:
        colour = dice.uniform(60, 190) * dice.uniform(0.8, 1.2, 3)
        canvas.paint(canvas.rectangle(left - 0.008, top - 0.008, right + 0.008, bottom + 0.008), 0.5 * colour, light)
        canvas.paint(canvas.rectangle(left, top, right, bottom), colour, light * (1 + texture))

    canvas.paint(np.ones_like(light), dice.uniform(150, 190, 3), light + 0.015 * canvas.grain(dice, 0.02))
    boards = 0.05 * canvas.grain(dice, 0.3, 0.015) - 0.15 * (y % 0.07 < 0.006)
    canvas.paint(canvas.within(y - skirting), dice.uniform(90, 150) * np.array((1.15, 1, 0.8)), light + boards)
    left, top = dice.uniform((0, 0.55), (wide - 0.5, 0.75))
    furnish(left, top, left + 0.5, top + 0.22, 0.1 * canvas.grain(dice, 0.025))
    for left in dice.uniform(0, wide - 0.15, 2):
        furnish(left, 0.04, left + dice.uniform(0.1, 0.2), 0.6 * skirting, 0.2 * canvas.grain(dice, 0.04))
    for left in dice.uniform(-0.1, wide - 0.1, 2):
        drawers = 0.04 * canvas.grain(dice, 0.1, 0.01) - 0.35 * (y % 0.08 < 0.008)
        furnish(left, skirting - dice.uniform(0.05, 0.22), left + dice.uniform(0.15, 0.3), skirting + 0.08, drawers)
    return np.ascontiguousarray(canvas.rgba[:height, :width, :3])
