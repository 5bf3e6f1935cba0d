"""What every kind of footage offers, and how it warns of damage."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Protocol, TypeAlias

from pulseward.errors import PulsewardWarning

if TYPE_CHECKING:
    from pulseward.frame import Frame

Frames: TypeAlias = "Generator[Frame, None, None]"
Warn = Callable[[str], None]


class Clip(Protocol):
    """Footage on disk. Its times count from its first frame, and rise."""

    def duration_s(self) -> float | None:
        """The length that the clip states, without decoding it."""

    def frames(self, start_s: float = 0.0) -> Frames:
        """The frames from `start_s` on. Raises if the clip has none that can be read."""


def warn_user(message: str) -> None:
    warnings.warn(message, PulsewardWarning, stacklevel=2)
