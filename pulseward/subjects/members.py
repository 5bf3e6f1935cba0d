"""What the registry knows about one view."""

from __future__ import annotations

from dataclasses import dataclass

from pulseward.batches import Sighting
from pulseward.subjects.coherence import Trace


@dataclass(eq=False)
class Member:
    sighting: Sighting
    first: int  # the first and last seconds in which it was sighted
    seen: int
    own: str | None = None  # its subject outside zones; None until it needs one
    zone: str | None = None  # the zone that it holds
    trial_since: int | None = None  # it is taken for `own` only because it turned up where that subject was lost
    joined: int | None = None  # when its pulse tied it to `own`
    former: str | None = None  # its subject before that
    parted: int | None = None  # when such a tie was last undone
    misses: int = 0  # checks in a row in which that tie did not hold
    trace: Trace | None = None

    @property
    def subject(self) -> str:
        return self.zone or self.own or ""

    @property
    def camera(self) -> str:
        return self.sighting.view.camera

    @property
    def bpm(self) -> float | None:
        return self.trace.bpm if self.trace else None
