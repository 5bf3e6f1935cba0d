"""What a rule raises."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from uuid import uuid4


@dataclass(frozen=True)
class AlertEpisode:
    """One period in which a rule held. Close it with `dataclasses.replace`, which keeps its `id`."""

    rule: str
    kind: str
    camera: str
    subject: str | None  # None in an alert about the camera itself
    message: str
    started_unix_s: float
    ended_unix_s: float | None = None
    bpm: float | None = None
    id: str = field(default_factory=lambda: uuid4().hex, compare=False)


class Ending(StrEnum):
    """Why an episode closed. Only `recovered` says that all is well."""

    RECOVERED = "recovered"
    OUT_OF_VIEW = "out of view"
    MERGED = "merged"  # two subjects with the same alert proved to be one person
    RULE_CHANGED = "rule changed"
    RUN_ENDED = "run ended"


@dataclass(frozen=True)
class AlertEvent:
    """An episode opened, or closed with an `ending`."""

    episode: AlertEpisode
    ending: Ending | None = None
