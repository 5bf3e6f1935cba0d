"""Drawn people with known heart and breathing rates, for the demo and for tests.

scene = Scene([Person(Heart(72))], seconds=20)
readings = pulseward.analyze_frames(scene.frames())
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pulseward.simulation.bed import Bed
    from pulseward.simulation.breath import Breath
    from pulseward.simulation.demo import demo_scenes
    from pulseward.simulation.description import Curtain, Light, Night, Person, Prop
    from pulseward.simulation.faults import Fault
    from pulseward.simulation.heart import Heart
    from pulseward.simulation.overlays import CheekLight, FaceMask, Fringe, Glasses, Talking
    from pulseward.simulation.route import Move
    from pulseward.simulation.scene import Scene
    from pulseward.simulation.timelines import Ramp, Steps, Wander, Wave
    from pulseward.simulation.video import write_video

__all__ = [
    "Bed",
    "Breath",
    "CheekLight",
    "Curtain",
    "FaceMask",
    "Fault",
    "Fringe",
    "Glasses",
    "Heart",
    "Light",
    "Move",
    "Night",
    "Person",
    "Prop",
    "Ramp",
    "Scene",
    "Steps",
    "Talking",
    "Wander",
    "Wave",
    "demo_scenes",
    "write_video",
]

# Names load on first use, so that looking up a true rate never pays for OpenCV or PyAV.
_HOMES = {
    "demo": ("demo_scenes",),
    "heart": ("Heart",),
    "description": ("Curtain", "Light", "Night", "Person", "Prop"),
    "bed": ("Bed",),
    "breath": ("Breath",),
    "overlays": ("CheekLight", "FaceMask", "Fringe", "Glasses", "Talking"),
    "faults": ("Fault",),
    "route": ("Move",),
    "scene": ("Scene",),
    "timelines": ("Ramp", "Steps", "Wander", "Wave"),
    "video": ("write_video",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
