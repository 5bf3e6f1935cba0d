"""What the rules are told of one second."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pulseward.records import Reading, ZoneState


class Target(NamedTuple):
    """A subject, a camera or a part of the monitor, for which a rule keeps a state."""

    camera: str  # or the part of the monitor
    subject: str | None = None

    @property
    def name(self) -> str:
        return self.subject or self.camera


@dataclass(frozen=True)
class Observed:
    second: int
    readings: Mapping[str, Reading]  # by subject
    zones: Mapping[str, ZoneState]
    zone_cameras: Mapping[str, str]
    camera_faults: Mapping[str, str | None]
    own_faults: Mapping[str, str | None]
