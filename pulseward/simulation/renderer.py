"""Turns a scene into frames. All drawing is done once; a frame only blends, moves and adds noise."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from typing import TYPE_CHECKING

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels
from pulseward.simulation.bed import Bed
from pulseward.simulation.bed_drawing import draw_blanket, draw_mattress
from pulseward.simulation.colours import skin_colour
from pulseward.simulation.description import Light, Night, Person, SceneDescription, during
from pulseward.simulation.drawing import draw_chest, draw_curtain, draw_person, draw_prop, draw_wall
from pulseward.simulation.overlay_drawing import overlay_painter
from pulseward.simulation.timelines import value_at

if TYPE_CHECKING:
    from pulseward.records import Floats
    from pulseward.simulation.canvas import Canvas

NOISE_PLACES = 1 << 19  # each frame's noise starts at one of this many places in one long run of it
UPRIGHT = np.eye(2)
LUMA = (0.299, 0.587, 0.114)
CHEST = 0.0, 2.0, 1.1, 1.2  # the middle and the radii of what a breath lifts, in face widths from the face
OVER_THE_HEAD = 2.0  # how far a blanket is drawn up to cover it, in face widths


class Renderer:
    """Gives the scene's frame at any time, in any order."""

    def __init__(self, scene: SceneDescription) -> None:
        self._scene = scene
        self._wall = draw_wall(scene.width, scene.height, scene.seed)
        self._picture = np.empty_like(self._wall)
        self._blankets = self._make_beds()
        self._figures = [_Figure(person, index, scene.night) for index, person in enumerate(scene.people)]
        self._props = [draw_prop(prop.shape, prop.size, skin_colour(prop.skin)) for prop in scene.props]
        self._curtains = [draw_curtain(each.right - each.left, each.bottom - each.top) for each in scene.curtains]
        self._noise = np.random.default_rng(scene.seed).standard_normal(self._wall.size + NOISE_PLACES, np.float32)

    def _make_beds(self) -> dict[int, tuple[Bed, Canvas]]:
        """Paint the beds on the background. Returns the blankets, by the last person whom each covers."""
        scene, blankets = self._scene, {}
        beds = [person.bed for person in scene.people]
        for index, bed in enumerate(beds):
            if bed and bed not in beds[index + 1 :]:
                blankets[index] = bed, draw_blanket(bed)
        empty = [bed for bed in scene.beds if bed not in beds]
        for bed in [*empty, *(bed for bed, _ in blankets.values())]:
            mattress = draw_mattress(bed)
            _lay(self._wall, mattress, mattress.rgba, (bed.x, bed.y), bed.axes)
            if bed in empty:
                _spread(self._wall, bed, draw_blanket(bed), 0.0)
        return blankets

    def frame(self, time_s: float) -> Frame:
        scene, picture = self._scene, self._picture
        np.copyto(picture, self._wall)
        for index, (person, figure) in enumerate(zip(scene.people, self._figures, strict=True)):
            if person.shows_face(time_s):
                figure.show(picture, scene.centre(index, time_s), time_s, scene.night_at(time_s) is not None)
            if index in self._blankets:
                _spread(picture, *self._blankets[index], time_s, person if during(person.present, time_s) else None)
        for prop, canvas in zip(scene.props, self._props, strict=True):
            if during(prop.present, time_s):
                _lay(picture, canvas, canvas.rgba, (value_at(prop.x, time_s), value_at(prop.y, time_s)))
        for curtain, canvas in zip(scene.curtains, self._curtains, strict=True):
            _lay(picture, canvas, canvas.rgba, (curtain.left + value_at(curtain.sway, time_s), curtain.top))
        return Frame(time_s, self._expose(picture, time_s))

    def _expose(self, picture: Pixels, time_s: float) -> Pixels:
        scene, night = self._scene, self._scene.night_at(time_s)
        grey = scene.mono or night is not None
        if scene.lights or grey:
            gains = _gains(scene.lights, time_s)
            picture = cv2.transform(picture, (gains * LUMA)[None] if grey else np.diag(gains))
        start = random.Random(f"{scene.seed} {time_s:.6f}").randrange(NOISE_PLACES)
        noise = self._noise[start : start + picture.size].reshape(picture.shape)
        scale, depth = (1, cv2.CV_8U) if scene.bits == 8 else (257, cv2.CV_16U)
        gain = scale * value_at(scene.exposure, time_s)
        tint = night.tint if night and not scene.mono else (1.0,)
        channels = [cv2.addWeighted(picture, t * gain, noise, t * scale * scene.noise, 0, dtype=depth) for t in tint]
        return cv2.merge(channels) if len(channels) > 1 else channels[0]


class _Figure:
    """A person's picture, and the layers that pulse, light and turning add to it."""

    def __init__(self, person: Person, index: int, night: Night | None) -> None:
        look = index if person.look is None else person.look
        portrait = draw_person(person.size, skin_colour(person.skin), look)
        self._chest = draw_chest(person.size, look) if person.breath and not person.bed else None
        self._person, self._canvas = person, portrait.canvas
        canvas, unit_px = portrait.canvas, portrait.canvas.unit_px
        colour = canvas.rgba * np.array([1, 1, 1, 0], np.float32)
        # Blood absorbs light, so the skin darkens as it fills.
        blood = colour * portrait.blood[..., None]
        self._pulse = blood * (-person.pulse * np.r_[person.pulse_colour, 0]).astype("f4")
        self._night_pulse = blood * np.float32(-person.pulse * person.pulse_colour[1] * (night.pulse if night else 0))
        self._painters = [overlay_painter(overlay, portrait) for overlay in person.overlays]
        self._lit = colour * (1 + 0.5 * canvas.x[..., None])
        self._glare = portrait.shine[..., None] * np.array([255, 255, 255, 0], np.float32)
        self._depth_px = portrait.depth * unit_px if person.heart else np.zeros_like(portrait.depth)
        self._slopes = [colour * 0.3 * slope[..., None] for slope in np.gradient(self._depth_px)]
        self._grid: Pixels = np.indices(portrait.depth.shape, np.float32)

    def show(self, picture: Pixels, centre: tuple[float, float], time_s: float, at_night: bool) -> None:
        person = self._person
        if self._chest and person.breath:
            _lay(picture, self._chest, _lifted(self._chest, person.breath(time_s)), centre, person.axes(time_s))
        rgba: Pixels = self._canvas.rgba
        if person.heart:
            pulse = self._night_pulse if at_night else self._pulse
            rgba = cv2.scaleAdd(pulse, person.heart.wave(time_s - person.delay_s), rgba)
        if person.lights:
            rgba = cv2.add(rgba, cv2.transform(self._lit, np.diag([*_gains(person.lights, time_s) - 1, 0])))
        if glare := value_at(person.glare, time_s):
            rgba = cv2.scaleAdd(self._glare, glare, rgba)
        for paint in self._painters:
            rgba = paint(rgba, time_s)
        yaw, pitch = (math.sin(math.radians(value_at(angle, time_s))) for angle in (person.yaw, person.pitch))
        if yaw or pitch:
            rgba = self._turn(rgba, yaw, pitch)
        _lay(picture, self._canvas, rgba, centre, person.axes(time_s))

    def _turn(self, rgba: Pixels, yaw: float, pitch: float) -> Pixels:
        """Nearer parts move further, and skin that turns from the light darkens. The angles are given as sines."""
        down, across = self._slopes
        rgba = cv2.scaleAdd(across, yaw, cv2.scaleAdd(down, pitch, rgba))
        darker = 1 - 0.2 * (yaw**2 + pitch**2)
        rgba = cv2.transform(rgba, np.diag([darker, darker, darker, 1]))
        columns = cv2.scaleAdd(self._depth_px, -yaw, self._grid[1])
        return cv2.remap(rgba, columns, cv2.scaleAdd(self._depth_px, -pitch, self._grid[0]), cv2.INTER_LINEAR)


def _gains(lights: Sequence[Light], time_s: float) -> Floats:
    gains = np.ones(3)
    for light in lights:
        gains *= 1 + value_at(light.level, time_s) * np.array(light.colour)
    return gains


def _spread(picture: Pixels, bed: Bed, blanket: Canvas, time_s: float, sleeper: Person | None = None) -> None:
    drawn_up = value_at(bed.breathing, time_s)
    covered = OVER_THE_HEAD if sleeper and during(sleeper.covered, time_s) else 0.0
    rgba = _lifted(blanket, sleeper.breath(time_s), covered) if sleeper and sleeper.breath else blanket.rgba
    right, down = bed.axes @ (0, -bed.size * (drawn_up + covered))
    _lay(picture, blanket, rgba, (bed.x + right, bed.y + down), bed.axes)


def _lifted(cloth: Canvas, rise: float, further_down: float = 0.0) -> Pixels:
    """The cloth with its part over the chest moved towards the head, by `rise` face widths in the middle."""
    x, y, across, down = CHEST
    rows = (cloth.y + rise * cloth.spot(x, y + further_down, across, down)) * cloth.unit_px + cloth.origin[1]
    columns = np.broadcast_to(np.arange(rows.shape[1], dtype=np.float32), rows.shape)
    return cv2.remap(cloth.rgba, columns, rows.astype(np.float32), cv2.INTER_LINEAR)


def _lay(picture: Pixels, canvas: Canvas, rgba: Pixels, centre: tuple[float, float], axes: Floats = UPRIGHT) -> None:
    """Blend `rgba` into `picture`, turned by `axes`, with the canvas's origin at `centre` to a fraction of a pixel."""
    height, width = rgba.shape[:2]
    move = np.c_[axes, (UPRIGHT - axes) @ canvas.origin]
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
    window[:] = cv2.add(cv2.multiply(window, clear), cv2.cvtColor(rgba, cv2.COLOR_RGBA2RGB))
