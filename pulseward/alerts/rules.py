"""What to raise an alert for."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from pulseward.alerts.hours import Hours
from pulseward.vitals import BREATHING_RATE, HEART_RATE, RHYTHM, Vital


class RuleKind(StrEnum):
    ABOVE = "above"
    BELOW = "below"
    CHANGE = "change"
    UNREADABLE = "unreadable"
    IRREGULAR = "irregular"
    NO_BREATHING = "no-breathing"
    ABSENT = "absent"
    OFFLINE = "offline"
    TROUBLE = "trouble"  # the monitor's own


RATE_KINDS = (RuleKind.ABOVE, RuleKind.BELOW, RuleKind.CHANGE)
SUBJECT_KINDS = (*RATE_KINDS, RuleKind.UNREADABLE, RuleKind.IRREGULAR, RuleKind.NO_BREATHING)
ZONE_KINDS = (RuleKind.ABSENT, RuleKind.NO_BREATHING)
KIND_VITALS = {RuleKind.IRREGULAR: RHYTHM, RuleKind.NO_BREATHING: BREATHING_RATE}  # kinds about one sign only


@dataclass(frozen=True)
class Rule:
    name: str
    kind: RuleKind
    bpm: float = 0.0
    """The limit, in the unit of `vital`; for `change`, the size of the change."""
    for_s: float = 10.0
    """An episode opens after this many more seconds of evidence than of evidence to the contrary."""
    clear_s: float = 10.0
    """It closes after this many seconds of evidence to the contrary."""
    margin_bpm: float = 5.0
    """A rate counts as back to normal only this far inside the limit."""
    within_s: float = 60.0
    """`change`: how far back the rate is compared."""
    gap_s: float = 300.0
    """A count goes on through this many seconds in a row without evidence, and starts again after more."""
    gone_s: float = 300.0
    """An episode closes when its subject has been out of view for this long."""
    min_confidence: float = 0.8
    """Less certain readings are no evidence of a rate."""
    zones: tuple[str, ...] = ()
    """None named: everyone."""
    cameras: tuple[str, ...] = ()
    """None named: every camera."""
    vital: Vital = HEART_RATE
    hours: tuple[Hours, ...] = ()
    """None given: all day."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "vital", KIND_VITALS.get(self.kind, self.vital))

    @property
    def episode_kind(self) -> str:
        """Receivers take a bare `above` or `unreadable` to be about the heart rate, so other signs add their name."""
        is_bare = self.vital is HEART_RATE or self.kind in KIND_VITALS
        return self.kind.value if is_bare else f"{self.vital.name}_{self.kind}"

    def is_in_force(self, unix_s: float) -> bool:
        return not self.hours or any(hours.include(unix_s) for hours in self.hours)

    def covers(self, camera: str, subject: str | None) -> bool:
        return (not self.cameras or camera in self.cameras) and (not self.zones or subject in self.zones)
