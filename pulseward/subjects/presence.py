"""Whether each zone is occupied, from all that its cameras show.

A body, a face or a person's breathing makes a zone occupied, and only a departure that was seen empties it again. The
run's own process keeps this state, so that the loss of a camera or of an actor forgets nothing.

    from           on                                                             to
    any            a body inside, the person's face, or their breathing           PRESENT
    UNSEEN         `QUIET_S` of watching without a sign                           ABSENT
    ABSENT         a gap in the watch, in which someone may have come             UNSEEN
    PRESENT        the body is lost; a long gap; a long time without a sign       MISSING
    all others     `LEFT_S` after the person was seen to leave                    ABSENT
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from pulseward.batches import BodySighting, Sighting, ViewId, Whereabouts
from pulseward.breathing.counting import Count
from pulseward.records import Breathing, Presence, ZoneState
from pulseward.subjects.plan import Plan

QUIET_S = 30  # long enough to find a sleeper's breathing
LEFT_S = 6  # in which a sign shows that whoever left was not the zone's person
LEAVING_S = 3  # the movement of leaving may pass for a breath for this long
SHORT_GAP_S, LONG_GAP_S = 5, 60  # in which nobody gets into a bed; in which a sleeper is taken to have stayed
NO_BREATH_S = 600  # someone whose breathing was their only sign is still there for this long after it stops
VISIT_S = 300  # whoever stays for longer in a zone whose person is missing is that person
UNWATCHED = (Breathing.TOO_DARK, Breathing.LOW_FRAME_RATE, Breathing.NO_CHEST)  # breathing would not show


class State(Enum):
    UNSEEN = auto()  # nothing is known yet
    PRESENT = auto()
    MISSING = auto()  # was present, and is neither seen to be there nor seen to leave
    ABSENT = auto()


@dataclass(frozen=True)
class Signs:
    """What a zone's cameras saw in one second."""

    bodies: Sequence[BodySighting] = ()
    breathing: Count | None = None  # None: it was not measured
    has_face: bool = False  # of the zone's person
    has_stranger: bool = False  # a face that may or may not be theirs
    has_stay: bool = False  # their face was in the zone, and has not been followed out of it


@dataclass
class _Arrival:
    """When a body came near the zone, and the state in which it found it."""

    second: int
    found: State
    was_inside: bool = False


class Occupancy:
    """One zone's state."""

    def __init__(self, state: State = State.UNSEEN) -> None:
        self.state = state
        self._second: int | None = None  # the last in which the zone was watched
        self._quiet_s = 0  # of watching, since the last sign
        self._left_s = -math.inf  # when its person was last seen to leave
        self._sign_s = -math.inf
        self._has_breathed = self._had_stay = False
        self._arrivals: dict[ViewId, _Arrival] = {}

    def step(self, second: int, signs: Signs) -> Presence:
        """Call this only for seconds in which some camera sees the zone."""
        gap_s, self._second = second - (self._second or second) - 1, second
        self._arrivals = {b.body: self._arrivals.get(b.body) or _Arrival(second, self.state) for b in signs.bodies}
        own = {self._whereabouts(second, each) for each in signs.bodies}
        was_followed_out = self._had_stay and not (signs.has_stay or signs.has_stranger or signs.bodies)
        if Whereabouts.LEFT in own or was_followed_out:
            self._left_s = self._left_s if self._is_leaving() else second
        self._had_stay = signs.has_stay
        count = signs.breathing or Count(Breathing.NO_CHEST)
        breathes = count.breaths_pm is not None and second - count.since_breath_s > self._left_s + LEAVING_S
        breathes &= self.state in (State.PRESENT, State.MISSING) or not count.may_be_pet
        self._quiet_s = int(min(self._quiet_s + (count.status not in UNWATCHED), count.since_breath_s))

        is_seen = signs.has_face or any(each.whereabouts is Whereabouts.INSIDE for each in signs.bodies)
        if is_seen or (breathes and second - self._left_s > QUIET_S):  # a rate may rest on breaths of that long ago
            self._sign_s = second
        if is_seen or breathes:
            self._has_breathed = breathes or (self._has_breathed and self.state is State.PRESENT)
            self.state, self._quiet_s = State.PRESENT, 0
        else:
            self.state = self._without_a_sign(second, gap_s, is_lost=Whereabouts.LOST in own)
        if self.state is State.ABSENT and not signs.has_stranger:
            return Presence.EMPTY
        return Presence.OCCUPIED if self.state is State.PRESENT else Presence.UNKNOWN

    def _whereabouts(self, second: int, sighting: BodySighting) -> Whereabouts | None:
        """What a body says of the zone's person. One that came into a zone that held someone says nothing."""
        arrival = self._arrivals[sighting.body]
        arrival.was_inside |= sighting.whereabouts is Whereabouts.INSIDE
        if not sighting.has_come_in or arrival.found is State.ABSENT:
            return sighting.whereabouts
        if arrival.found is State.PRESENT or not arrival.was_inside:
            return None
        may_be_a_visit = arrival.found is State.MISSING and second - arrival.second < VISIT_S
        return Whereabouts.LOST if may_be_a_visit else sighting.whereabouts

    def _is_leaving(self) -> bool:
        return self._left_s > self._sign_s and self.state is not State.ABSENT

    def _without_a_sign(self, second: int, gap_s: int, is_lost: bool) -> State:
        if self._is_leaving() and second - self._left_s >= LEFT_S:
            return State.ABSENT
        if self.state is State.PRESENT:
            is_silent = self._quiet_s >= (NO_BREATH_S if self._has_breathed else QUIET_S)
            return State.MISSING if is_lost or is_silent or gap_s > LONG_GAP_S else State.PRESENT
        if self.state is State.ABSENT and gap_s > SHORT_GAP_S:
            self._quiet_s, self._left_s = 0, -math.inf
            return State.UNSEEN
        return State.ABSENT if self.state is State.UNSEEN and self._quiet_s >= QUIET_S else self.state


class Occupancies:
    """All the zones of a run. Those in `occupied` were occupied when an earlier run last knew."""

    def __init__(self, occupied: Iterable[str] = ()) -> None:
        self._zones = {name: Occupancy(State.MISSING) for name in occupied}

    def step(
        self, second: int, views: Iterable[Sighting], plan: Plan, breathing: Mapping[str, Count]
    ) -> tuple[ZoneState, ...]:
        """Take the cameras' views of the zones. Gives the state of every zone that has ever been in one."""
        bodies: dict[str, list[BodySighting]] = defaultdict(list)
        for view in views:
            bodies[view.zone or ""] += view.bodies
        with_faces = {place.subject for place in plan.places.values() if place.has_face and not place.on_trial}
        presence = {}
        for name, place in plan.zone_places(bodies).items():
            signs = Signs(bodies[name], breathing.get(name), name in with_faces, place.is_unclear, bool(place.stay))
            presence[name] = self._zones.setdefault(name, Occupancy()).step(second, signs)
        return tuple(
            ZoneState(name, presence.get(name, Presence.UNKNOWN), zone.state in (State.PRESENT, State.MISSING))
            for name, zone in self._zones.items()
        )
