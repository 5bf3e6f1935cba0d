"""A scene that can be filmed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pulseward.simulation.description import SceneDescription

if TYPE_CHECKING:
    from pulseward.frame import Frame


@dataclass(frozen=True)
class Scene(SceneDescription):
    """A camera's view, as `SceneDescription` defines it, with its frames."""

    def frames(self, start_s: float = 0.0) -> Iterator[Frame]:
        from pulseward.simulation.renderer import Renderer

        return map(Renderer(self).frame, self.times_s(start_s))
