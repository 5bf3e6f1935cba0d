"""Draws whole bodies and the blankets that they disturb. The numbers in here are proportions of a picture."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import cv2
import numpy as np

from pulseward.simulation.bed import Bed, rotation
from pulseward.simulation.bed_drawing import draw_blanket
from pulseward.simulation.canvas import Canvas
from pulseward.simulation.drawing import CLOTHES
from pulseward.simulation.layers import CHEST, lay, lifted
from pulseward.simulation.route import FACE_SHOWS_TO, HEMS, HIPS, SHOULDERS, SOLES, Pose

if TYPE_CHECKING:
    from pulseward.frame import Pixels
    from pulseward.records import Floats
    from pulseward.simulation.colours import Colour


class Body:
    """All of a person but the face. Each limb has its origin in its joint, and the rest in the face's middle."""

    def __init__(self, size: float, skin: Colour, hair: Floats, clothes: Colour | None, look: int) -> None:
        dice, shirt = np.random.default_rng(look), np.array(clothes or CLOTHES[look % len(CLOTHES)], float)
        self._size = size
        self._arm = _limb(size, dice, 0.36, 4.3, shirt, skin)
        self._leg = _limb(size, dice, 0.56, SOLES - HIPS, 0.7 * shirt, (48, 42, 40))
        self._torso = torso = Canvas(size, -1.5, 0, 1.5, HIPS + 0.6)
        outline = (torso.x / (1.4 - 0.06 * torso.y)) ** 4 + ((torso.y - 3) / 2.2) ** 6
        torso.paint(torso.within((1 - outline) / 4), shirt, _cloth(torso, dice) - 0.2 * np.minimum(outline, 1))
        self._back_of_head = head = Canvas(size, -0.7, -1, 0.7, 1.1)
        head.paint(head.oval(0, 0.55, 0.31, 0.45), skin, 0.75 - 1.2 * head.x**2)
        head.paint(head.oval(0, -0.14, 0.58, 0.79), hair, 1 + 0.2 * head.grain(dice, 0.06, 0.4))

    def show(self, picture: Pixels, pose: Pose, rise: float) -> None:
        """`rise` is the chest's, in face widths."""
        breadth = 1 - 0.3 * abs(math.sin(math.radians(pose.turn)))
        for side in (-1, 1):
            hip = pose.place(self._size, 0.55 * side * breadth, HIPS)
            lay(picture, self._leg, self._leg.rgba, hip, pose.leg_axes @ rotation(20 * side * pose.swing))
        chest = lifted(self._torso, rise) if rise else self._torso.rgba
        lay(picture, self._torso, chest, pose.place(self._size, 0, 0), pose.torso_axes @ np.diag([breadth, 1]))
        for side in (-1, 1):
            shoulder = pose.place(self._size, 1.2 * side * breadth, SHOULDERS + 0.1)
            hanging = rotation(-side * (3 + 14 * pose.swing) - 0.8 * pose.lean)
            lay(picture, self._arm, self._arm.rgba, shoulder, pose.head_axes @ hanging)

    def hide_face(self, picture: Pixels, pose: Pose) -> None:
        """The back of the head comes round as they turn away."""
        head = self._back_of_head
        hidden = min((abs(pose.turn) - FACE_SHOWS_TO) / 30, 1)
        if hidden > 0:
            mask = head.within(1.8 * hidden - 0.9 - math.copysign(1, pose.turn) * head.x, 0.2)
            lay(picture, head, head.rgba * mask[..., None].astype("f4"), pose.place(self._size, 0, 0), pose.head_axes)


class Bedding:
    """A blanket whose foot stays tucked in. Every move of its sleeper leaves it in other folds."""

    def __init__(self, bed: Bed, seed: int) -> None:
        self._bed, self._flat = bed, draw_blanket(bed)
        left, _, right, bottom = bed.edges
        self._canvas = Canvas(bed.size, left - 0.5, HEMS["over the head"], right + 0.5, bottom + 0.3)
        dice = np.random.default_rng(seed)
        self._folds = [self._canvas.grain(dice, 1.6, 0.9) for _ in range(2)]
        self._chest = self._canvas.spot(*CHEST)

    def show(self, picture: Pixels, pose: Pose, rise: float) -> None:
        bed, canvas, flat = self._bed, self._canvas, self._flat
        phase, (first, second) = 1.3 * pose.creases, self._folds
        folds = min(pose.creases, 1) * (math.cos(phase) * first + math.sin(phase) * second)
        foot = bed.edges[3]
        hem = pose.hem + max(pose.hem, 0) * 0.05 * canvas.x  # it is thrown back aslant
        down = foot - (foot - canvas.y) * foot / np.maximum(foot - hem, 1)
        rows = (down + 0.1 * folds + rise * pose.in_bed * self._chest) * bed.size + flat.origin[1]
        columns = (canvas.x + 0.08 * folds) * bed.size + flat.origin[0]
        rgba = cv2.remap(flat.rgba, columns.astype(np.float32), rows.astype(np.float32), cv2.INTER_LINEAR)
        mound = canvas.spot(0.7 * math.sin(math.radians(pose.turn / 2)), 4, 1.4, 5)
        shade = (1 + 0.07 * folds + 0.15 * pose.in_bed * mound).astype(np.float32)
        rgba = cv2.multiply(rgba, cv2.merge([shade, shade, shade, np.ones_like(shade)]))
        lay(picture, canvas, rgba, (bed.x, bed.y), bed.axes)


def _limb(size: float, dice: np.random.Generator, radius: float, length: float, cloth: Floats, end: Colour) -> Canvas:
    limb = Canvas(size, -radius - 0.1, -radius - 0.1, radius + 0.1, length + 0.1)
    limb.paint(limb.oval(0, length - 0.5, 0.75 * radius, 0.5), end)
    from_bone = np.hypot(limb.x, limb.y - np.clip(limb.y, 0, length - 1))
    sleeve = limb.within(radius * (1 - 0.3 * limb.y / length) - from_bone)
    limb.paint(sleeve, cloth, _cloth(limb, dice) - 0.25 * np.minimum(from_bone / radius, 1) ** 2)
    return limb


def _cloth(canvas: Canvas, dice: np.random.Generator) -> Floats:
    return 1 + 0.09 * canvas.grain(dice, 0.5, 0.25) + 0.03 * canvas.grain(dice, 0.12)
