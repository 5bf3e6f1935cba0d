"""The warm pool of subject actors."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from actors.handle import Peer
from actors.subject import SubjectActor
from cluster.nodes.placement import Where
from cluster.running.affinity import Affinity, Seen
from cluster.running.supervision import ActorSlot, Supervisor
from cluster.running.timeouts import Timeouts
from pulseward.batches import ViewId
from pulseward.settings import Settings
from pulseward.subjects.plan import VIEW_MEMORY_S, Place
from pulseward.subjects.subject import GroupResult

CAMERAS_PER_ACTOR = 4  # at the start: people whom two cameras see from then on can never be spread out


class Work(NamedTuple):
    """One second of a face, or of a zone's own view."""

    camera: Peer
    view: ViewId
    place: Place
    is_face: bool


class _Instance(NamedTuple):
    """A restarted actor is another one: it has no subject's history."""

    slot: ActorSlot
    generation: int


class SubjectPool:
    """Starts `warm` actors, and more as settled subjects need them, up to `most`; by default one for each core."""

    def __init__(
        self, supervisor: Supervisor, settings: Settings, warm: int, most: int | None, timeouts: Timeouts, cameras: int
    ) -> None:
        self._supervisor, self._settings, self._timeouts = supervisor, settings, timeouts
        self._most = most
        self._affinity: Affinity[_Instance] = Affinity()
        self._histories: dict[ViewId, tuple[int, _Instance]] = {}  # when each view was last measured, and where
        self._second = 0
        self.slots: list[ActorSlot] = []
        self.skipped = 0  # faces' seconds that no actor measured in time
        self.missed: set[str] = set()  # the cameras that did not hand the last second over
        self._grow(max(warm, math.ceil(cameras / CAMERAS_PER_ACTOR)))

    def step(self, second: int, work: Sequence[Work]) -> GroupResult:
        """As `SubjectGroup.step`, without the subjects of an actor that is lost or late."""
        alive = {node.id for node in self._supervisor.placer.nodes()}
        for slot in self.slots:
            slot.check_node(alive)
        if not self._timeouts.live:  # a replay waits for a successor, unless those fail too
            self._supervisor.wait(lambda: any(slot.ready or slot.generation > 1 for slot in self.slots))
        nodes = {_Instance(slot, slot.generation): slot.peer.node_id for slot in self.slots if slot.ready}
        busy = {actor for actor in nodes if not actor.slot.idle}
        assigned = self._affinity.assign(second, _subjects(work), nodes, busy)
        shares: dict[_Instance, dict[Peer, dict[ViewId, Place]]] = defaultdict(dict)
        views = {}
        for camera, view, place, _ in work:
            if (actor := assigned.get(place.subject)) and actor not in busy:
                shares[actor].setdefault(camera, {})[view], views[view] = place, actor
        moved = self._fetch_histories(second, views)
        calls = {
            actor.slot: actor.slot.call(
                SubjectActor.step, second, self._second, share, {v: e for v, e in moved.items() if views[v] == actor}
            )
            for actor, share in shares.items()
            if _is_free(actor)
        }
        answers: dict[ActorSlot, tuple[GroupResult, set[str]]]
        answers = self._supervisor.answers(calls, self._timeouts.answer_s)
        self.skipped += len(work) - sum(actor.slot in answers for actor in views.values())
        self.missed = {camera for _, missed in answers.values() for camera in missed}
        self._second = second
        self._grow(min(self._affinity.actors_needed, len(self.slots) + len(alive)))
        outcomes = [outcome for outcome, _ in answers.values()]
        readings = (reading for outcome in outcomes for reading in outcome.readings)
        waveforms = {view: wave for outcome in outcomes for view, wave in outcome.waveforms.items()}
        breathing = {zone: count for outcome in outcomes for zone, count in outcome.breathing.items()}
        return GroupResult(tuple(sorted(readings, key=lambda reading: reading.subject)), waveforms, breathing)

    def _fetch_histories(self, second: int, views: dict[ViewId, _Instance]) -> dict[ViewId, object]:
        """Take the history of each view that has changed actor out of its old one."""
        leaving = defaultdict(list)
        for view, actor in views.items():
            _, old = self._histories.get(view, (second, actor))
            if old != actor and _is_free(old):
                leaving[old.slot].append(view)
            self._histories[view] = second, actor
        self._histories = {view: at for view, at in self._histories.items() if at[0] >= second - VIEW_MEMORY_S}
        calls = {slot: slot.call(SubjectActor.release, gone) for slot, gone in leaving.items()}
        released = self._supervisor.answers(calls, self._timeouts.answer_s) if calls else {}
        return {view: estimator for answer in released.values() for view, estimator in answer.items()}

    def _grow(self, wanted: int) -> None:
        most = self._most or max(sum(node.cores for node in self._supervisor.placer.nodes()), 1)
        arguments = self._settings, self._timeouts.fetch_s
        while len(self.slots) < min(wanted, most):
            slot = self._supervisor.spawn(
                "A subject actor", SubjectActor, lambda _: arguments, Where.ANYWHERE, self._timeouts.hung_s
            )
            self.slots.append(slot)


def _subjects(work: Sequence[Work]) -> dict[str, Seen]:
    faces = Counter(each.place.subject for each in work if each.is_face)
    firsts = {each.place.subject: each for each in reversed(work)}
    return {name: Seen(first.view.camera, first.camera.node_id, faces[name]) for name, first in firsts.items()}


def _is_free(actor: _Instance) -> bool:
    return actor.slot.idle and actor.slot.generation == actor.generation
