"""`pulseward.engine.Engine` over actors: the same calls in the same order, and so the same readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from actors.registry import RegistryActor
from cluster.running.patience import Patience
from cluster.running.placement import Where
from cluster.running.pool import SubjectPool
from cluster.running.supervision import Supervisor
from pulseward.batches import CameraBatch, Sighting, ViewId
from pulseward.records import Join, Reading, Waveform
from pulseward.subjects.plan import Plan


class ActorEngine:
    def __init__(self, supervisor: Supervisor, pool: SubjectPool, patience: Patience) -> None:
        self._supervisor, self._pool, self._patience = supervisor, pool, patience
        self._registry = supervisor.hire("The registry", RegistryActor, lambda _: (), Where.HERE, patience.hung_s)
        self._copy: bytes | None = None
        self._current_life: int | None = None  # of the actor that made the copy
        self._waveforms: Mapping[ViewId, Waveform] = {}

    def step(self, second: int, batches: Sequence[CameraBatch]) -> tuple[tuple[Reading, ...], tuple[Join, ...]]:
        tracks = [track for batch in batches for track in batch.tracks]
        plan = self._assign(second, [track.sighting for track in tracks])
        outcome = self._pool.step(second, [(plan.places[track.sighting.view], track) for track in tracks])
        self._waveforms = outcome.waveforms
        return outcome.readings, plan.joins

    def _assign(self, second: int, sightings: Sequence[Sighting]) -> Plan:
        """While the actor is away, its work is done here from the copy, so that no second is lost."""
        post, life = self._registry, self._registry.life
        answer: tuple[Plan, bytes] | None = None
        if post.idle:
            copy = None if life == self._current_life else self._copy
            call = post.call(RegistryActor.assign, second, sightings, self._waveforms, copy)
            answer = self._supervisor.answers({post: call}, self._patience.answer_s).get(post)
        self._current_life = life if answer else None
        plan, self._copy = answer or RegistryActor().assign(second, sightings, self._waveforms, self._copy)
        return plan
