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
class _Assignment(Generic[Actor]):
    actor: Actor | None
    seen: Seen
    first: int
    last: int
    reviewed: int = 0


class Affinity(Generic[Actor]):
    """A camera's subjects keep together, on its node. Those that stay are spread out when there is room."""

    def __init__(self) -> None:
        self._entries: dict[str, _Assignment[Actor]] = {}

    @property
    def actors_needed(self) -> int:
        """How many actors the settled subjects would spread over."""
        settled = [entry for entry in self._entries.values() if entry.last - entry.first >= SETTLED_S]
        by_camera = Counter(entry.seen.camera for entry in settled)
        return sum(math.ceil(count / (APART + 1)) for count in by_camera.values())

    def assign(
        self, second: int, subjects: Mapping[str, Seen], nodes: Mapping[Actor, str], busy: Collection[Actor] = ()
    ) -> dict[str, Actor]:
        """An actor for each subject, from among those in `nodes`. The subjects of `busy` actors stay there."""
        oldest = second - VIEW_MEMORY_S - 1
        self._entries = {name: entry for name, entry in self._entries.items() if entry.last >= oldest}
        entries = {}
        for name, seen in subjects.items():
            entry = entries[name] = self._entries.setdefault(name, _Assignment(None, seen, second, second))
            entry.seen, entry.last, entry.actor = seen, second, entry.actor if entry.actor in nodes else None
        load = Counter(entry.actor for entry in entries.values())
        serves = Counter((entry.actor, entry.seen.camera) for entry in entries.values())

        def count(entry: _Assignment[Actor], change: int) -> None:
            load[entry.actor] += change
            serves[entry.actor, entry.seen.camera] += change

        def cheapest(entry: _Assignment[Actor]) -> Actor:
            def cost(actor: Actor) -> tuple[int, bool]:
                is_apart, is_remote = not serves[actor, entry.seen.camera], nodes[actor] != entry.seen.node_id
                return load[actor] + APART * is_apart + REMOTE * is_remote, actor != entry.actor

            return min(free, key=cost)

        free = [actor for actor in nodes if actor not in busy]
        unassigned = [entry for entry in entries.values() if entry.actor is None]
        # A subject's combiner cannot be moved, and it remembers something only while there are several faces.
        movable = (
            entry
            for entry in entries.values()
            if entry.actor is not None and entry.actor not in busy
            if second - entry.first >= SETTLED_S and entry.seen.faces <= 1
        )
        due = heapq.nsmallest(REVIEWS_PER_SECOND, movable, key=lambda entry: entry.reviewed)
        for entry in (*unassigned, *due) if free else ():
            count(entry, -1)
            entry.actor, entry.reviewed = cheapest(entry), second
            count(entry, +1)
        return {name: entry.actor for name, entry in entries.items() if entry.actor is not None}
