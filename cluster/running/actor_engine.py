"""`pulseward.engine.Engine` over actors: the same calls in the same order, and so the same readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from actors.handle import Peer
from actors.handover import Outline
from actors.registry import RegistryActor
from cluster.nodes.placement import Where
from cluster.running.pool import SubjectPool, Work
from cluster.running.supervision import Supervisor
from cluster.running.timeouts import Timeouts
from pulseward.batches import Sighting, ViewId
from pulseward.records import Join, Reading, Waveform, ZoneState
from pulseward.subjects.plan import Plan


class ActorEngine:
    def __init__(self, supervisor: Supervisor, pool: SubjectPool, timeouts: Timeouts) -> None:
        self._supervisor, self._pool, self._timeouts = supervisor, pool, timeouts
        self._registry = supervisor.spawn("The registry", RegistryActor, lambda _: (), Where.HERE, timeouts.hung_s)
        self._copy: bytes | None = None
        self._current_generation: int | None = None  # of the actor that made the copy
        self._waveforms: Mapping[ViewId, Waveform] = {}
        self.zones: tuple[ZoneState, ...] = ()  # those that were measured in the last step

    def step(self, second: int, outlines: Mapping[Peer, Outline]) -> tuple[tuple[Reading, ...], tuple[Join, ...]]:
        """`outlines` are of the batches of `second`, by the cameras that hold them."""
        plan = self._assign(second, [face for outline in outlines.values() for face in outline.faces])
        zones = plan.zone_places(name for outline in outlines.values() for name, _ in outline.zones)
        work = []
        for camera, outline in outlines.items():
            work += [Work(camera, face.view, plan.places[face.view], is_face=True) for face in outline.faces]
            work += [Work(camera, view, zones[name], is_face=False) for name, view in outline.zones]
        outcome = self._pool.step(second, work)
        self.zones, self._waveforms = outcome.zones, outcome.waveforms
        readings = sorted(plan.completed(outcome.readings), key=lambda reading: reading.subject)
        return tuple(readings), plan.joins

    def _assign(self, second: int, sightings: Sequence[Sighting]) -> Plan:
        """While the actor is away, its work is done here from the copy, so that no second is lost."""
        slot, generation = self._registry, self._registry.generation
        answer: tuple[Plan, bytes] | None = None
        if slot.idle:
            copy = None if generation == self._current_generation else self._copy
            call = slot.call(RegistryActor.assign, second, sightings, self._waveforms, copy)
            answer = self._supervisor.answers({slot: call}, self._timeouts.answer_s).get(slot)
        self._current_generation = generation if answer else None
        plan, self._copy = answer or RegistryActor().assign(second, sightings, self._waveforms, self._copy)
        return plan
