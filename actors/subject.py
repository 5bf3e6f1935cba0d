"""The subject actor: colours become readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pulseward.batches import TrackBatch, ViewId, ZoneBatch
from pulseward.settings import Settings
from pulseward.subjects.plan import Place
from pulseward.subjects.subject import GroupResult, SubjectGroup


class SubjectActor:
    """Serves one subject, or several when actors are scarce. After a crash they warm up again under their names."""

    def __init__(self, settings: Settings) -> None:
        self._group = SubjectGroup(settings)
        self._second = 0

    def step(
        self,
        second: int,
        before: int,
        tracks: Sequence[tuple[Place, TrackBatch | ZoneBatch]],
        moved: Mapping[ViewId, object],
    ) -> GroupResult:
        """`before` is the last second that any actor measured, and `moved` the histories that others released."""
        if before > self._second:  # forget what one group for all subjects would have forgotten by now
            self._group.step(before, ())
        self._second = second
        for view, estimator in moved.items():
            self._group.adopt(second, view, estimator)
        outcome = self._group.step(second, tracks)
        return replace(outcome, readings=tuple(replace(each, regions=None) for each in outcome.readings))

    def release(self, views: Sequence[ViewId]) -> dict[ViewId, object]:
        return {view: estimator for view in views if (estimator := self._group.release(view))}
