"""What to raise an alert for."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class RuleKind(StrEnum):
    ABOVE = "above"
    BELOW = "below"
    CHANGE = "change"
    UNREADABLE = "unreadable"
    OFFLINE = "offline"
    TROUBLE = "trouble"  # the monitor's own


RATE_KINDS = (RuleKind.ABOVE, RuleKind.BELOW, RuleKind.CHANGE)
SUBJECT_KINDS = (*RATE_KINDS, RuleKind.UNREADABLE)


@dataclass(frozen=True)
class Rule:
    name: str
    kind: RuleKind
    bpm: float = 0.0
    """The limit; for `change`, the size of the change."""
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

    def covers(self, camera: str, subject: str | None) -> bool:
        return (not self.cameras or camera in self.cameras) and (not self.zones or subject in self.zones)
