"""What the registry knows about one view."""

from __future__ import annotations

from dataclasses import dataclass, field

from pulseward.batches import Sighting, ViewId
from pulseward.records import Box
from pulseward.subjects.coherence import Trace


@dataclass(eq=False)
class Member:
    sighting: Sighting
    first: int  # the first and last seconds in which its face was sighted
    seen: int
    own: str | None = None  # its subject outside zones; None until it needs one
    trial_since: int | None = None  # it is taken for `own` only because it turned up where that subject was lost
    joined: int | None = None  # when its pulse tied it to `own`
    former: str | None = None  # its subject before that
    parted: int | None = None  # when such a tie was last undone
    misses: int = 0  # checks in a row in which that tie did not hold
    trace: Trace | None = None

    zone: str | None = None  # the zone whose readings it gives
    awaits: str | None = None  # the zone that it will probably get, so that it needs no name of its own yet
    visitor_of: set[str] = field(default_factory=set)  # the zones that it never gets
    followed: int = field(init=False)  # the last second in which its face or its body was
    origin: Sighting = field(init=False)  # the first sighting of its lineage
    entered: int = field(init=False)  # when it came into the zone that it is in
    lineage: ViewId = field(init=False)  # the first of a chain of tracks, each begun where the last was lost

    def __post_init__(self) -> None:
        self.origin, self.entered, self.lineage = self.sighting, self.first, self.sighting.view
        self.followed = self.seen

    def sight(self, second: int, sighting: Sighting) -> None:
        if sighting.zone != self.sighting.zone:
            self.entered = second
        self.sighting, self.followed = sighting, second
        if not sighting.faceless:
            self.seen = second

    @property
    def subject(self) -> str:
        return self.zone or self.own or ""

    @property
    def camera(self) -> str:
        return self.sighting.view.camera

    @property
    def box(self) -> Box:
        return self.sighting.box

    @property
    def bpm(self) -> float | None:
        return self.trace.bpm if self.trace else None
