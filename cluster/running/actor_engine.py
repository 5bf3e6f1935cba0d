"""`pulseward.engine.Engine` over actors: the same calls in the same order, and so the same readings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from actors.handle import ActorLost, Peer
from actors.handover import Outline
from actors.registry import RegistryActor
from cluster.nodes.placement import Where
from cluster.running.last_plan import LastPlan
from cluster.running.pool import SubjectPool, Work
from cluster.running.supervision import Supervisor
from cluster.running.timeouts import Timeouts
from pulseward.batches import Sighting, ViewId
from pulseward.errors import PulsewardError
from pulseward.records import Join, Reading, Waveform, ZoneState
from pulseward.subjects.plan import Plan
from pulseward.subjects.presence import Occupancies

REPORT_EVERY_S = 30  # an exception that the registry raises in every second


class ActorEngine:
    def __init__(
        self, supervisor: Supervisor, pool: SubjectPool, timeouts: Timeouts, occupied: Iterable[str] = ()
    ) -> None:
        """`occupied` are the zones that an earlier run left so."""
        self._supervisor, self._pool, self._timeouts = supervisor, pool, timeouts
        self._registry = supervisor.spawn("The registry", RegistryActor, lambda _: (), Where.HERE, timeouts.hung_s)
        self._copy: bytes | None = None
        self._current_generation: int | None = None  # of the actor that made the copy
        self._last_plan = LastPlan((), Plan({}))
        self._failed_seconds = 0  # in a row, in which the registry gave no plan
        self._waveforms: Mapping[ViewId, Waveform] = {}
        self._occupancies = Occupancies(occupied)
        self.zones: tuple[ZoneState, ...] = ()  # as of the last second

    def step(self, second: int, outlines: Mapping[Peer, Outline]) -> tuple[tuple[Reading, ...], tuple[Join, ...]]:
        """`outlines` are of the batches of `second`, by the cameras that hold them."""
        faces = [face for outline in outlines.values() for face in outline.people]
        unclear_zones: set[str] = set()
        if plan := self._assign(second, faces):
            self._last_plan = LastPlan(faces, plan)
        else:
            plan, unclear_zones = self._last_plan.carry_on(faces)
            self._pool.skipped += len(faces) - len(plan.places)
        views = [view for outline in outlines.values() for view in outline.zones]
        zones = plan.zone_places(view.zone for view in views if view.zone and view.zone not in unclear_zones)
        work = []
        for camera, outline in outlines.items():
            placed = [face.view for face in outline.people if face.view in plan.places]
            work += [Work(camera, view, plan.places[view], is_face=True) for view in placed]
            work += [Work(camera, z.view, zones[z.zone], is_face=False) for z in outline.zones if z.zone in zones]
        outcome = self._pool.step(second, work)
        self._waveforms = outcome.waveforms
        clear = (view for view in views if view.zone in zones)
        self.zones = self._occupancies.step(second, clear, plan, outcome.breathing)
        readings = sorted(plan.completed(outcome.readings, self.zones), key=lambda reading: reading.subject)
        return tuple(readings), plan.joins

    def skip(self, second: int) -> tuple[tuple[Reading, ...], tuple[Join, ...]]:
        """In place of `step`, for a second that is not measured."""
        self.zones = self._occupancies.step(second, (), Plan({}), {})
        return (), ()

    def _assign(self, second: int, sightings: Sequence[Sighting]) -> Plan | None:
        """While the actor is away, its work is done here from the copy, so that no second is lost.

        None if that fails too. The copy then stays as it was, and the next second is tried from it.
        """
        answer = self._ask_actor(second, sightings) or self._assign_here(second, sightings)
        if answer is None:
            self._failed_seconds += 1
            return None
        plan, self._copy = answer
        self._failed_seconds = 0
        return plan

    def _ask_actor(self, second: int, sightings: Sequence[Sighting]) -> tuple[Plan, bytes] | None:
        slot, generation = self._registry, self._registry.generation
        answer: tuple[Plan, bytes] | None = None
        if slot.idle:
            copy = None if generation == self._current_generation else self._copy
            call = slot.call(RegistryActor.assign, second, sightings, self._waveforms, copy)
            with suppress(PulsewardError):  # no user can cause one here, so `_assign_here` reports it as a defect
                answer = self._supervisor.answers({slot: call}, self._timeouts.answer_s).get(slot)
        self._current_generation = generation if answer else None
        return answer

    def _assign_here(self, second: int, sightings: Sequence[Sighting]) -> tuple[Plan, bytes] | None:
        try:
            return RegistryActor().assign(second, sightings, self._waveforms, self._copy)
        except Exception as error:
            if self._failed_seconds % REPORT_EVERY_S == 0:
                self._supervisor.report(self._registry.title, ActorLost.caused_by(error))
            return None
