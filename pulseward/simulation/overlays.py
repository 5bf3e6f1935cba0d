"""Things on a face that follow another source than the heart. Give them as `Person(overlays=...)`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from pulseward.simulation.colours import Colour
    from pulseward.simulation.timelines import Varying


@dataclass(frozen=True)
class CheekLight:
    """A screen's light on one cheek only: there, red, green and blue are scaled by 1 + level * colour."""

    level: Varying
    colour: Colour = (0.3, 0.7, 1.0)
    side: Literal["left", "right"] = "left"
    """In the picture of an upright face."""


@dataclass(frozen=True)
class Talking:
    """A mouth that opens, and a jaw that drops with it."""

    opening: Varying
    """From 0, shut, to 1, wide open. Values outside are clipped, so a `Wander` around 0.3 gives speech."""


@dataclass(frozen=True)
class FaceMask:
    """A pleated mask over the nose, the mouth and the lower cheeks."""

    slip: Varying = 0.0
    """How far it has moved down, in face widths: a `Wave` of 0.01 for breath, a faster `Wander` for speech."""
    colour: Colour = (150, 196, 220)


@dataclass(frozen=True)
class Fringe:
    """Hair over the forehead, down to the brows."""

    swing: Varying = 0.0
    """How far it has moved sideways, in face widths."""


@dataclass(frozen=True)
class Glasses:
    """Dark frames, with lenses that reflect a window or a screen."""

    glint: Varying = 0.3
    """The reflection's opacity, from 0 to 1."""
    colour: Colour = (235, 245, 255)
    """Of the reflection."""


Overlay: TypeAlias = CheekLight | Talking | FaceMask | Fringe | Glasses
