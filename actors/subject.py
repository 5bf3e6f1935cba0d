"""The subject actor: colours become readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from actors.handle import Peer
from actors.handover import Fetcher
from pulseward.batches import ViewId
from pulseward.settings import Settings
from pulseward.subjects.plan import Place
from pulseward.subjects.subject import GroupResult, SubjectGroup


class SubjectActor:
    """Serves one subject, or several when actors are scarce. After a crash they warm up again under their names."""

    def __init__(self, settings: Settings, fetch_s: float) -> None:
        self._group, self._fetcher = SubjectGroup(settings), Fetcher(fetch_s)
        self._second = 0

    def step(
        self, second: int, before: int, places: Mapping[Peer, Mapping[ViewId, Place]], moved: Mapping[ViewId, object]
    ) -> tuple[GroupResult, set[str]]:
        """Fetch the views in `places` from their cameras, and measure them. Also names the cameras that failed to give.

        `before` is the last second that any actor measured, and `moved` the histories that others released.
        """
        if before > self._second:  # forget what one group for all subjects would have forgotten by now
            self._group.step(before, ())
        self._second = second
        for view, estimator in moved.items():
            self._group.adopt(second, view, estimator)
        parts = self._fetcher.fetch(second, places)
        wanted = {view: place for share in places.values() for view, place in share.items()}
        outcome = self._group.step(second, [(wanted[view], part) for view, part in parts.items()])
        readings = tuple(replace(each, regions=None) for each in outcome.readings)
        return replace(outcome, readings=readings), {view.camera for view in wanted if view not in parts}

    def release(self, views: Sequence[ViewId]) -> dict[ViewId, object]:
        return {view: estimator for view in views if (estimator := self._group.release(view))}
