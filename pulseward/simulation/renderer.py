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
from pulseward.simulation.body_drawing import Bedding, Body
from pulseward.simulation.colours import skin_colour
from pulseward.simulation.description import Light, Night, Person, SceneDescription, during
from pulseward.simulation.drawing import draw_chest, draw_curtain, draw_person, draw_prop, draw_wall
from pulseward.simulation.fault_drawing import spoil_light, spoil_signal
from pulseward.simulation.layers import lay, lifted
from pulseward.simulation.overlay_drawing import overlay_painter
from pulseward.simulation.room_drawing import draw_room
from pulseward.simulation.route import SOLES, Pose
from pulseward.simulation.timelines import value_at

if TYPE_CHECKING:
    from pulseward.records import Floats
    from pulseward.simulation.canvas import Canvas

NOISE_PLACES = 1 << 19  # each frame's noise starts at one of this many places in one long run of it
LUMA = (0.299, 0.587, 0.114)
OVER_THE_HEAD = 2.0  # how far a blanket is drawn up to cover it, in face widths


class Renderer:
    """Gives the scene's frame at any time, in any order."""

    def __init__(self, scene: SceneDescription) -> None:
        self._scene = scene
        self._wall = (draw_room if scene.furnished else draw_wall)(scene.width, scene.height, scene.seed)
        self._picture = np.empty_like(self._wall)
        self._blankets = self._make_beds()
        self._figures = [_Figure(person, index, scene.night or Night()) for index, person in enumerate(scene.people)]
        self._bedding = {
            index: Bedding(person.bed, scene.seed + index)
            for index, person in enumerate(scene.people)
            if person.route and person.bed
        }
        self._props = [draw_prop(prop.shape, prop.size, skin_colour(prop.skin)) for prop in scene.props]
        self._curtains = [draw_curtain(each.right - each.left, each.bottom - each.top) for each in scene.curtains]
        self._noise = np.random.default_rng(scene.seed).standard_normal(self._wall.size + NOISE_PLACES, np.float32)

    def _make_beds(self) -> dict[int, tuple[Bed, Canvas]]:
        """Paint the beds on the background. Returns the blankets, by the last person whom each covers."""
        scene, blankets = self._scene, {}
        beds = [person.bed for person in scene.people]
        for index, bed in enumerate(beds):
            if bed and bed not in beds[index + 1 :] and not scene.people[index].route:
                blankets[index] = bed, draw_blanket(bed)
        empty = [bed for bed in scene.beds if bed not in beds]
        visited = [person.bed for person in scene.people if person.route and person.bed]
        for bed in [*empty, *visited, *(bed for bed, _ in blankets.values())]:
            mattress = draw_mattress(bed)
            lay(self._wall, mattress, mattress.rgba, (bed.x, bed.y), bed.axes)
            if bed in empty:
                _spread(self._wall, bed, draw_blanket(bed), 0.0)
        return blankets

    def frame(self, time_s: float) -> Frame:
        scene = self._scene
        faults = scene.faults_at(time_s)
        frozen = [fault.since_s(time_s) or 0.0 for fault in faults if fault.kind == "frozen"]
        taken_s = min(frozen, default=time_s)
        picture = self._draw(taken_s)
        for fault in scene.faults_at(taken_s):
            picture = spoil_light(picture, fault, taken_s, scene.seed)
        pixels = self._expose(picture, taken_s)
        for fault in sorted(faults, key=lambda fault: fault.kind == "clock"):
            spoil_signal(pixels, fault, time_s if fault.kind == "clock" else taken_s, scene.seed)
        return Frame(time_s, pixels)

    def _draw(self, time_s: float) -> Pixels:
        scene, picture = self._scene, self._picture
        np.copyto(picture, self._wall)
        for index, (person, figure) in enumerate(zip(scene.people, self._figures, strict=True)):
            if not person.route and person.shows_face(time_s):
                figure.show(picture, scene.centre(index, time_s), time_s, scene.night_at(time_s) is not None)
            if index in self._blankets:
                _spread(picture, *self._blankets[index], time_s, person if during(person.present, time_s) else None)
        self._draw_bodies(picture, time_s)
        for prop, canvas in zip(scene.props, self._props, strict=True):
            if during(prop.present, time_s):
                lay(picture, canvas, canvas.rgba, (value_at(prop.x, time_s), value_at(prop.y, time_s)))
        for curtain, canvas in zip(scene.curtains, self._curtains, strict=True):
            lay(picture, canvas, canvas.rgba, (curtain.left + value_at(curtain.sway, time_s), curtain.top))
        return picture

    def _draw_bodies(self, picture: Pixels, time_s: float) -> None:
        """First the beds with their sleepers, and then the others: the lower their feet, the nearer they are."""
        people = self._scene.people
        poses = {index: pose for index, person in enumerate(people) if (pose := person.pose(time_s))}
        for index, bedding in self._bedding.items():
            if poses[index].in_bed:
                self._draw_body(picture, index, poses[index], time_s)
            bedding.show(picture, poses[index], people[index].rise(time_s))
        for index in sorted(poses, key=lambda index: poses[index].place(people[index].size, 0, SOLES)[1]):
            uncovered = min(2 - 2 * poses[index].in_bed, 1)  # they slip under the blanket as they get in
            if uncovered > 0:
                behind = picture.copy()
                self._draw_body(picture, index, poses[index], time_s)
                cv2.addWeighted(picture, uncovered, behind, 1 - uncovered, 0, dst=picture)

    def _draw_body(self, picture: Pixels, index: int, pose: Pose, time_s: float) -> None:
        scene, figure = self._scene, self._figures[index]
        if figure.body and during(scene.people[index].present, time_s):
            figure.body.show(picture, pose, scene.people[index].rise(time_s))
            if abs(pose.turn) < 90:
                at_night = scene.night_at(time_s) is not None
                figure.show(picture, scene.centre(index, time_s), time_s, at_night, pose.turn)
            figure.body.hide_face(picture, pose)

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

    def __init__(self, person: Person, index: int, night: Night) -> None:
        look = index if person.look is None else person.look
        skin = skin_colour(person.skin)
        portrait = draw_person(person.size, skin, look, has_shoulders=not person.route)
        self.body = Body(person.size, skin, portrait.hair_colour, person.clothes, look) if person.route else None
        self._chest = draw_chest(person.size, look) if person.breath and not (person.bed or person.route) else None
        self._person, self._canvas = person, portrait.canvas
        canvas, unit_px = portrait.canvas, portrait.canvas.unit_px
        colour = canvas.rgba * np.array([1, 1, 1, 0], np.float32)
        # Blood absorbs light, so the skin darkens as it fills.
        blood = colour * portrait.blood[..., None]
        self._pulse = blood * (-person.pulse * np.r_[person.pulse_colour, 0]).astype("f4")
        self._night_pulse = blood * np.float32(-person.pulse * person.pulse_colour[1] * night.pulse)
        self._painters = [overlay_painter(overlay, portrait) for overlay in person.overlays]
        self._lit = colour * (1 + 0.5 * canvas.x[..., None])
        self._glare = portrait.shine[..., None] * np.array([255, 255, 255, 0], np.float32)
        self._depth_px = portrait.depth * unit_px if person.heart else np.zeros_like(portrait.depth)
        self._slopes = [colour * 0.3 * slope[..., None] for slope in np.gradient(self._depth_px)]
        self._grid: Pixels = np.indices(portrait.depth.shape, np.float32)

    def show(
        self, picture: Pixels, centre: tuple[float, float], time_s: float, at_night: bool, turn: float = 0.0
    ) -> None:
        person = self._person
        if self._chest and person.breath:
            lay(picture, self._chest, lifted(self._chest, person.breath(time_s)), centre, person.axes(time_s))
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
        angles = value_at(person.yaw, time_s) + turn, value_at(person.pitch, time_s)
        yaw, pitch = (math.sin(math.radians(angle)) for angle in angles)
        if yaw or pitch:
            rgba = self._turn(rgba, yaw, pitch)
        lay(picture, self._canvas, rgba, centre, person.axes(time_s))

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
    rgba = lifted(blanket, sleeper.breath(time_s), covered) if sleeper and sleeper.breath else blanket.rgba
    right, down = bed.axes @ (0, -bed.size * (drawn_up + covered))
    lay(picture, blanket, rgba, (bed.x + right, bed.y + down), bed.axes)
