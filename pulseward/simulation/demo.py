"""The demo's cameras."""

from __future__ import annotations

import math
from dataclasses import replace

from pulseward.simulation.bed import Bed
from pulseward.simulation.breath import Breath
from pulseward.simulation.description import Person
from pulseward.simulation.heart import Heart
from pulseward.simulation.scene import Scene
from pulseward.simulation.timelines import Wander


def demo_scenes() -> dict[str, Scene]:
    """Two endless scenes by camera name: a patient in bed, three people of whom one is in both, and a photograph."""
    in_both = Person(Heart(74, variation=0.04), size=64, skin="medium", look=0, sway=0.01, pulse=0.002)
    in_both = replace(in_both, breath=Breath(17, depth=0.04, seed=1))
    bed = Bed(92, 62, size=50, roll=25, tilt=20, pattern="checks")
    patient = Person(Heart(58), size=64, look=3, pulse=0.002, bed=bed, breath=Breath(13, depth=0.02))
    restless = Person(Heart(88), size=64, skin="dark", look=2, pulse=0.002, yaw=Wander(5, (0.03, 0.2)))
    active = Person(Heart(Wander(6, (0.002, 0.01), mean=112)), size=64, look=1, sway=0.02, pulse=0.002)
    photograph = Person(None, size=52, look=4, y=80)
    camera = Scene(seconds=math.inf, fps=20, width=384, height=216)
    return {
        "ward": replace(camera, people=(patient, replace(restless, x=212), replace(in_both, x=324)), seed=1),
        "lounge": replace(camera, people=(replace(in_both, size=60, yaw=-12), active, photograph), seed=2),
    }
