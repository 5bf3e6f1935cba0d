"""What the rules are told of one second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pulseward.alerts.rules import Rule
from pulseward.records import Presence, Reading, ZoneState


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
    zone_cameras: Mapping[str, Sequence[str]]
    camera_faults: Mapping[str, str | None]
    own_faults: Mapping[str, str | None]

    def zone_target(self, zone: str, rule: Rule) -> Target:
        """A zone without a reading goes by one of its cameras: if there is one, by one that the rule covers."""
        covered = [camera for camera in self.zone_cameras.get(zone, ()) if rule.covers(camera, zone)]
        return Target(covered[-1] if covered else "", zone)

    def cannot_see(self, subject: str, camera: str) -> bool:
        """Whether a subject, whom that camera saw last, could be there without giving a sign of it."""
        if zone := self.zones.get(subject):
            return zone.presence is Presence.UNKNOWN
        return bool(self.camera_faults.get(camera))

    def lost_zones(self) -> list[str]:
        """Those that were occupied, and now say nothing although all their cameras work."""
        silent = [name for name, zone in self.zones.items() if zone.was_occupied and name not in self.readings]
        unknown = [name for name in silent if self.zones[name].presence is Presence.UNKNOWN]
        return [name for name in unknown if not any(map(self.camera_faults.get, self.zone_cameras.get(name, ())))]
