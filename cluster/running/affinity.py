"""Which actor serves which subject."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pulseward.subjects.plan import VIEW_MEMORY_S

Actor = TypeVar("Actor", bound=Hashable)

SETTLED_S = 10  # a subject that stays for less is a passer-by
MOVES_PER_SECOND = 8


@dataclass
class _Stay(Generic[Actor]):
    actor: Actor | None
    first: int
    last: int


class Affinity(Generic[Actor]):
    """A newcomer goes to the emptiest actor. Subjects that stay are spread out when there is room."""

    def __init__(self) -> None:
        self._stays: dict[str, _Stay[Actor]] = {}

    @property
    def settled(self) -> int:
        """How many subjects have earned an actor of their own."""
        return sum(stay.last - stay.first >= SETTLED_S for stay in self._stays.values())

    def assign(
        self, second: int, views: Mapping[str, int], actors: Sequence[Actor], busy: Collection[Actor] = ()
    ) -> dict[str, Actor]:
        """An actor for each subject in `views`, which counts its views. The subjects of `busy` actors stay there."""
        self._stays = {name: stay for name, stay in self._stays.items() if stay.last >= second - VIEW_MEMORY_S - 1}
        stays = {name: self._stays.setdefault(name, _Stay(None, second, second)) for name in views}
        alive = set(actors)
        for stay in stays.values():
            stay.last, stay.actor = second, stay.actor if stay.actor in alive else None
        load = Counter(stay.actor for stay in stays.values())
        free, moves = [actor for actor in actors if actor not in busy], 0
        for name, stay in stays.items() if free else ():
            # A subject's combiner cannot be moved, and it remembers something only while there are several views.
            movable = second - stay.first >= SETTLED_S and views[name] == 1 and stay.actor not in busy
            if stay.actor is None or (movable and moves < MOVES_PER_SECOND and load[stay.actor] > 1):
                emptiest = min(free, key=load.__getitem__)
                if stay.actor is None or load[stay.actor] > load[emptiest] + 1:
                    moves += stay.actor is not None
                    load[stay.actor] -= 1
                    load[emptiest] += 1
                    stay.actor = emptiest
        return {name: stay.actor for name, stay in stays.items() if stay.actor is not None}
