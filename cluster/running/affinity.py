"""Which actor serves which subject."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from pulseward.subjects.plan import VIEW_MEMORY_S

Actor = TypeVar("Actor", bound=Hashable)

SETTLED_S = 10  # a subject that stays for less is a passer-by
REVIEWS_PER_SECOND = 16  # of settled subjects, in turns
# A subject would rather share its actor with this many more subjects,
APART = 2  # than go to one that serves no other of its camera's: that is one more call each second;
REMOTE = 16  # and than go to another node than its camera's.


class Seen(NamedTuple):
    """Where a subject is seen in one second."""

    camera: str  # the first, if there are several
    node_id: str  # of that camera
    faces: int


@dataclass
class _Stay(Generic[Actor]):
    actor: Actor | None
    seen: Seen
    first: int
    last: int
    reviewed: int = 0


class Affinity(Generic[Actor]):
    """A camera's subjects keep together, on its node. Those that stay are spread out when there is room."""

    def __init__(self) -> None:
        self._stays: dict[str, _Stay[Actor]] = {}

    @property
    def earned(self) -> int:
        """How many actors the settled subjects would spread over."""
        settled = Counter(stay.seen.camera for stay in self._stays.values() if stay.last - stay.first >= SETTLED_S)
        return sum(math.ceil(count / (APART + 1)) for count in settled.values())

    def assign(
        self, second: int, subjects: Mapping[str, Seen], nodes: Mapping[Actor, str], busy: Collection[Actor] = ()
    ) -> dict[str, Actor]:
        """An actor for each subject, from among those in `nodes`. The subjects of `busy` actors stay there."""
        self._stays = {name: stay for name, stay in self._stays.items() if stay.last >= second - VIEW_MEMORY_S - 1}
        stays = {}
        for name, seen in subjects.items():
            stay = stays[name] = self._stays.setdefault(name, _Stay(None, seen, second, second))
            stay.seen, stay.last, stay.actor = seen, second, stay.actor if stay.actor in nodes else None
        load = Counter(stay.actor for stay in stays.values())
        serves = Counter((stay.actor, stay.seen.camera) for stay in stays.values())

        def count(stay: _Stay[Actor], change: int) -> None:
            load[stay.actor] += change
            serves[stay.actor, stay.seen.camera] += change

        def cheapest(stay: _Stay[Actor]) -> Actor:
            def cost(actor: Actor) -> tuple[int, bool]:
                is_apart, is_remote = not serves[actor, stay.seen.camera], nodes[actor] != stay.seen.node_id
                return load[actor] + APART * is_apart + REMOTE * is_remote, actor != stay.actor

            return min(free, key=cost)

        free = [actor for actor in nodes if actor not in busy]
        homeless = [stay for stay in stays.values() if stay.actor is None]
        # A subject's combiner cannot be moved, and it remembers something only while there are several faces.
        movable = (
            stay
            for stay in stays.values()
            if stay.actor is not None and stay.actor not in busy
            if second - stay.first >= SETTLED_S and stay.seen.faces <= 1
        )
        due = heapq.nsmallest(REVIEWS_PER_SECOND, movable, key=lambda stay: stay.reviewed)
        for stay in (*homeless, *due) if free else ():
            count(stay, -1)
            stay.actor, stay.reviewed = cheapest(stay), second
            count(stay, +1)
        return {name: stay.actor for name, stay in stays.items() if stay.actor is not None}
