"""What a rule raises."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import StrEnum
from uuid import uuid4

from pulseward.alerts.rules import RuleKind
from pulseward.subjects.plan import ANONYMOUS


def ends_with_its_run(kind: str, subject: str | None) -> bool:
    """A later run can carry on only the episodes of zones and cameras."""
    return kind == RuleKind.TROUBLE or bool(ANONYMOUS.fullmatch(subject or ""))


class Ending(StrEnum):
    """Why an episode closed. Only `recovered` says that all is well."""

    RECOVERED = "recovered"
    UNCONFIRMED = "unconfirmed"  # the readings are normal, but may not be those of the person who raised it
    OUT_OF_VIEW = "out of view"
    MERGED = "merged"  # an earlier episode of the same subject and rule goes on instead
    OUT_OF_HOURS = "out of hours"
    RULE_CHANGED = "rule changed"
    RUN_ENDED = "run ended"


@dataclass(frozen=True)
class AlertEpisode:
    """One period in which a rule held."""

    rule: str
    kind: str
    camera: str  # empty in an alert about the monitor's own trouble
    subject: str | None  # None in an alert about the camera itself
    message: str
    started_unix_s: float
    ended_unix_s: float | None = None
    bpm: float | None = None
    id: str = field(default_factory=lambda: uuid4().hex, compare=False)
    ending: Ending | None = None
    vital: str | None = None  # the name of the sign that its rule watches
    value: float | None = None  # of that sign, when it opened

    def close(self, unix_s: float, ending: Ending) -> AlertEpisode:
        """The same episode, ended at that time, but not before its start."""
        return replace(self, ended_unix_s=max(unix_s, self.started_unix_s), ending=ending)


@dataclass(frozen=True)
class AlertEvent:
    """An episode opened, or closed with an `ending`."""

    episode: AlertEpisode

    @property
    def ending(self) -> Ending | None:
        return self.episode.ending
