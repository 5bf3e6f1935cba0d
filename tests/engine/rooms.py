"""Random simulated bedrooms, each with a story and the truth about it. Equal arguments give equal rooms."""

import math
import random
from dataclasses import dataclass

import numpy as np

from pulseward.layout import Layout
from pulseward.simulation import Bed, Breath, Fault, Heart, Move, Night, Person, Scene
from pulseward.simulation.bed import PATTERNS
from pulseward.simulation.colours import SKINS
from pulseward.simulation.description import Whereabouts
from pulseward.simulation.faults import BLINDING, NUISANCES
from pulseward.simulation.route import HIPS

ZONE = "bed"
ENDINGS = ("stays", "leaves", "falls")
FAULTS = BLINDING + NUISANCES
LYING = {"face up": (0, "up"), "turned away": (160, "up"), "covered": (0, "over the head")}  # turn and blanket


@dataclass(frozen=True)
class Truth:
    second: int
    in_bed: bool | None  # None while the sleeper gets in or out
    blind: str | None  # the kind of fault that blinds the camera
    people: tuple[Whereabouts, ...]  # the sleeper, and the carer if there is one


@dataclass(frozen=True)
class Room:
    scene: Scene
    layout: Layout
    story: dict  # what was chosen, by the names of `random_room`'s arguments

    def truth(self, second):
        people = tuple(self.scene.whereabouts(index, second) for index in range(len(self.scene.people)))
        blind = next((fault.kind for fault in self.scene.faults_at(second) if fault.kind in BLINDING), None)
        return Truth(second, people[0].in_bed, blind, people)

    def truths(self):
        """One for each second, from 0 to the end."""
        return [self.truth(second) for second in range(math.floor(self.scene.seconds) + 1)]


def random_room(seed, *, seconds=120, fps=5, scale=1, fault=None, **chosen):
    """A room of 320x240 times `scale`. `fault` is a kind, or "any". The story takes 90 s or more.

    `chosen` fixes any of `night`, `arrives`, `lying`, `turns`, `carer` and `ending`, and leaves the rest as it was.
    The sleeper is in bed by a fifth of the time, may turn over at 0.3, is visited from 0.35, and goes at 0.7.
    """
    dice = random.Random(seed)
    story = {
        "night": dice.random() < 0.5,
        "arrives": dice.random() < 0.5,
        "lying": dice.choice(list(LYING)),
        "turns": dice.random() < 0.6,
        "carer": dice.choice([None, "passes", "bends"]),
        "ending": dice.choice(ENDINGS),
        "fault": dice.choice(FAULTS),
    }
    assert chosen.keys() <= story.keys(), chosen
    story |= chosen | ({} if fault == "any" else {"fault": fault})
    width, height = 320 * scale, 240 * scale
    bed = _bed(dice, width, height)
    stage = _Stage(bed, width, seconds)
    sleeper, carer, fault_dice = (random.Random(f"{seed} {part}") for part in ("sleeper", "carer", "fault"))
    people = [_person(sleeper, bed.size, bed=bed, moves=lambda: stage.sleeper(sleeper, story))]
    if story["carer"]:
        size = bed.size * carer.uniform(1.05, 1.2)
        people.append(_person(carer, size, bed=None, moves=lambda: stage.carer(carer, story["carer"])))
    scene = Scene(
        people,
        seconds=seconds,
        fps=fps,
        width=width,
        height=height,
        seed=seed,
        furnished=True,
        night=Night() if story["night"] else None,
        exposure=dice.uniform(0.5, 0.9) if story["night"] else dice.uniform(0.8, 1.1),
        noise=dice.uniform(2, 4) if story["night"] else dice.uniform(1, 2.5),
        faults=_faults(fault_dice, story["fault"], seconds),
    )
    return Room(scene, Layout(zones={ZONE: bed.outline}), story)


def _colour(dice):
    brightness = dice.uniform(50, 200)
    return tuple(brightness * dice.uniform(0.7, 1.25) for _ in range(3))


def _bed(dice, width, height):
    """Wholly in the picture, with floor to fall on below it, or beside it if it points at the camera."""
    is_across = dice.random() < 0.7
    roll = dice.choice((-90, 90)) + dice.uniform(-15, 15) if is_across else dice.uniform(-20, 20)
    shape = {
        "size": height * dice.uniform(0.055, 0.07),
        "roll": roll,
        "tilt": dice.uniform(0, 25) if is_across else dice.uniform(25, 45),
        "width": dice.uniform(5, 6.2),
        "length": dice.uniform(12, 13),
        "pattern": dice.choice(PATTERNS),
        "colour": _colour(dice),
    }
    corners = np.array(Bed(0, 0, **shape).outline)
    (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
    lowest = height - bottom - (3 * shape["size"] if is_across else 0)
    return Bed(dice.uniform(-left, width - right), dice.uniform(max(-top, lowest - height / 5), lowest), **shape)


def _person(dice, size, bed, moves):
    seed = dice.randrange(1000)
    return Person(
        Heart(dice.uniform(55, 95)),
        size=size,
        skin=dice.choice(list(SKINS)),
        look=seed,
        clothes=_colour(dice),
        breath=Breath(dice.uniform(10, 20), depth=dice.uniform(0.012, 0.03), seed=seed),
        bed=bed,
        route=moves(),
    )


def _faults(dice, kind, seconds):
    if kind is None:
        return []
    start_s = dice.uniform(0.25, 0.6) * seconds
    end_s = start_s + dice.uniform(0.15, 0.3) * seconds if kind in BLINDING and kind != "knocked" else math.inf
    fault = Fault(kind, [(start_s, end_s)], strength=dice.uniform(0.6, 1.6), period_s=dice.uniform(3, 7))
    return [fault, Fault("clock")] if kind != "clock" and dice.random() < 0.3 else [fault]


class _Stage:
    """Writes routes around one bed. Places are those of the hips."""

    def __init__(self, bed, width, seconds):
        self.bed, self.seconds = bed, seconds
        self.doors = -4 * bed.size, width + 4 * bed.size
        self.hips = (bed.x, bed.y) + bed.size * bed.axes @ (0, HIPS)
        aside = bed.size * bed.axes @ (1, 0)
        towards_floor = aside[1] if abs(bed.roll) > 45 else aside[0] * (width / 2 - self.hips[0])
        aside *= math.copysign(1, towards_floor)
        self.bedside = tuple(self.hips + aside * (bed.width / 2 + 1))
        self.floor = tuple(self.hips + aside * (bed.width / 2 + 2.2))

    def walk(self, dice, start_s, origin, goal):
        takes_s = max(math.dist(origin, goal) / self.bed.size / dice.uniform(3.5, 6), 1)
        return Move(start_s, "stand", *goal, takes_s=takes_s, turn=dice.choice((0, 30, 100, 180)))

    def sleeper(self, dice, story):
        door = dice.choice(self.doors), self.bedside[1]
        turn, blanket = LYING[story["lying"]]
        side, left_as = dice.choice((-1, 1)), dice.choice(("rumpled", "thrown back"))
        walk_in, walk_out = self.walk(dice, 3, door, self.bedside), self.walk(dice, 0, self.bedside, door)
        turn_s, go_s = (self.seconds * (share + dice.uniform(0, 0.03)) for share in (0.3, 0.7))
        moves = [Move(0, "lie", turn=side * turn, blanket=blanket)]
        if story["arrives"]:
            there_s = walk_in.start_s + walk_in.takes_s
            moves = [Move(0, "stand", *door), walk_in, Move(there_s, "stand", takes_s=1), Move(there_s + 3, "sit")]
            moves.append(Move(there_s + 7, "lie", takes_s=3, turn=side * turn, blanket=blanket))
        if story["turns"]:
            moves.append(Move(turn_s, "lie", takes_s=3, turn=side * (160 - turn), blanket=blanket))
        if story["ending"] == "leaves":
            moves += [Move(go_s, "sit"), Move(go_s + 4, "stand", *self.bedside, blanket=left_as)]
            moves.append(Move(go_s + 7, "stand", *door, takes_s=walk_out.takes_s, turn=walk_out.turn))
        elif story["ending"] == "falls":
            angle, turn = self.bed.roll + dice.uniform(-8, 8), dice.choice((0, 170))
            moves.append(Move(go_s, "floor", *self.floor, takes_s=1.5, angle=angle, turn=turn, blanket=left_as))
        return moves

    def carer(self, dice, visit):
        start_s = self.seconds * dice.uniform(0.35, 0.4)
        way_in, way_out = ((x, self.bedside[1] + self.bed.size) for x in dice.sample(self.doors, 2))
        if visit == "passes":
            return [Move(0, "stand", *way_in), self.walk(dice, start_s, way_in, way_out)]
        place = self.bedside[0], way_in[1]
        walk = self.walk(dice, start_s, way_in, place)
        bend_s = start_s + walk.takes_s + 1
        rise_s = bend_s + dice.uniform(4, 10)
        to_pillow = math.degrees(math.atan2(self.bed.x - place[0], place[1] - self.bed.y))
        return [
            Move(0, "stand", *way_in),
            walk,
            Move(bend_s, "bend", angle=to_pillow, turn=dice.choice((40, 180))),
            Move(rise_s, "stand"),
            self.walk(dice, rise_s + 2, place, dice.choice((way_in, way_out))),
        ]
