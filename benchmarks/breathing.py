"""Breathing on random simulated scenes, and its cost against decoding.

Usage: python benchmarks/breathing.py [--scenes 6] [--seed 0] [--cost [VIDEO...]]

Each kind of scene gets random rates, depths, sizes, angles, cloth and noise. Figures are percent of the seconds from 35
on. Right: within 2 a minute of the last 30 s. Wrong: over 4 off, or any rate where nobody breathes.
--cost gives the CPU time of breathing at the camera, of bodies and blindness, and of both at the subject, over that of
decoding the same file with PyAV on one thread.
A zone covers the middle of the picture in the second figure.
"""

from __future__ import annotations

import argparse
import math
import random
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import av
import footage
import numpy as np

from pulseward import Layout, analyze, analyze_frames
from pulseward.breathing.sampler import MotionSampler
from pulseward.simulation import Bed, Breath, Curtain, Heart, Night, Person, Scene, Wander, Wave
from pulseward.simulation.bed import PATTERNS, rotation
from pulseward.subjects import subject
from pulseward.subjects.presence import Occupancies
from pulseward.subjects.zone_view import ZoneView
from pulseward.tracking.bodies.zones import ZoneWatch
from pulseward.tracking.lookout import Lookout

SECONDS, FROM_S = 60, 35
KINDS = ("seated", "swaying", "close", "bed", "covered", "no breath", "empty bed")
TIMED = (  # every way into breathing and presence
    ("camera", MotionSampler, ("push", "drain")),
    ("bodies", Lookout, ("push", "close", "zone_of", "faceless_boxes")),
    ("bodies", ZoneWatch, ("masks",)),
    ("subject", subject, ("_weigh_chest", "pool", "_with_breathing")),
    ("subject", ZoneView, ("extend", "search", "row")),
    ("subject", Occupancies, ("step",)),
)


def draw(kind, seed):
    """A scene, its layout, and the breath in it if there is one."""
    dice = random.Random(f"{kind} {seed}")
    shape = {"depth": dice.uniform(0.008, 0.04), "inhale": dice.uniform(0.25, 0.5), "seed": seed}
    breath = Breath(6 * 8 ** dice.random(), **shape)
    camera = Scene(seconds=SECONDS, fps=dice.choice((7.5, 10, 12)), noise=dice.uniform(1, 5), seed=seed)
    camera = replace(camera, night=dice.choice((None, Night())))
    person = Person(Heart(75), size=dice.uniform(40, 64), look=seed, breath=breath, yaw=Wander(2, seed=seed))
    if kind in ("seated", "swaying", "no breath"):
        stopped = replace(breath, pauses=[(-60, SECONDS)]) if kind == "no breath" else breath
        sway = 0.002 if kind == "seated" else dice.uniform(0.005, 0.03)
        person = replace(person, y=person.size, roll=dice.uniform(-15, 15), sway=sway, breath=stopped)
        return replace(camera, people=[person], width=240), None, None if kind == "no breath" else breath
    if kind == "close":
        return replace(camera, people=[replace(person, size=dice.uniform(85, 105), y=95, sway=0.003)]), None, breath
    size, roll = dice.uniform(36, 48), dice.uniform(0, 360)
    x, y = 160 + rotation(roll) @ (0, -1.8 * size)
    bed = Bed(x, y, size=size, roll=roll, tilt=dice.uniform(0, 35), pattern=dice.choice(PATTERNS))
    person = replace(person, size=size, bed=bed, covered=[(0, SECONDS)] * (kind == "covered"))
    reach, sway = dice.uniform(50, 90), Wave(dice.uniform(0.5, 3), dice.uniform(0.15, 0.5))
    curtain = Curtain(0, 0, 320, reach, sway) if 45 < roll % 180 < 135 else Curtain(0, 0, reach, 320, sway)
    people = [] if kind == "empty bed" else [person]
    scene = replace(camera, people=people, beds=[bed], curtains=[curtain], height=320)
    return scene, Layout({"bed": bed.outline}), breath if people else None


def errors(readings, breath):
    """In each second that counts: NaN without a rate, and infinite for a rate where there is no breath."""
    rates = {reading.time_s: reading.breaths_pm for reading in readings if reading.breaths_pm}
    seconds = range(FROM_S, SECONDS)
    return [abs(rates.get(second, np.nan) - (breath.true_pm(second) if breath else np.inf)) for second in seconds]


def accuracy(scenes, seed):
    for kind in KINDS:
        found = []
        for number in range(seed, seed + scenes):
            scene, layout, breath = draw(kind, number)
            found += errors(analyze_frames(scene.frames(), layout=layout), breath)
        right, wrong = 100 * np.mean(np.less_equal(found, 2)), 100 * np.mean(np.greater(found, 4))
        print(f"{kind:10} {right:5.1f} right {wrong:5.1f} wrong", flush=True)


def timed(function, side, cpu_s):
    def call(*arguments):
        start_s = time.thread_time()
        result = function(*arguments)
        cpu_s[side] += time.thread_time() - start_s
        return result

    return call


def cost(video):
    start_s = time.process_time()
    with av.open(str(video)) as container:
        stream = container.streams.video[0]
        stream.thread_count, size = 1, (stream.width, stream.height)
        for _ in container.decode(stream):
            pass
    decoding_s = time.process_time() - start_s
    middle = (np.array([(1, 1), (7, 1), (7, 7), (1, 7)]) * size / 8).tolist()
    for name, layout in ("no zone", Layout()), ("a zone", Layout({"bed": middle})):
        cpu_s = Counter()
        with ExitStack() as stack:
            for side, owner, names in TIMED:
                for each in names:
                    stack.enter_context(patch.object(owner, each, timed(getattr(owner, each), side, cpu_s)))
            seconds = max((reading.time_s for reading in analyze(video, layout=layout)), default=math.nan)
        parts = ", ".join(f"{side} {spent_s / decoding_s:.3f}" for side, spent_s in cpu_s.items())
        parts += f"; decoding {1000 * decoding_s / seconds:.0f} ms a second"
        print(f"{video.stem:16} {name:8} {cpu_s.total() / decoding_s:.3f} x decoding ({parts})", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenes", type=int, default=6, help="of each kind")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cost", nargs="*", metavar="VIDEO", help=footage.HELP)
    arguments = parser.parse_args()
    if arguments.cost is None:
        accuracy(arguments.scenes, arguments.seed)
    else:
        for name in arguments.cost or footage.SCENES:
            cost(footage.video(name))
