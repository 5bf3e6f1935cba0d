"""The warm pool of subject actors."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from actors.subject import SubjectActor
from cluster.nodes.placement import Where
from cluster.running.affinity import Affinity
from cluster.running.supervision import ActorSlot, Supervisor
from cluster.running.timeouts import Timeouts
from pulseward.batches import TrackBatch, ViewId, ZoneBatch
from pulseward.settings import Settings
from pulseward.subjects.plan import VIEW_MEMORY_S, Place
from pulseward.subjects.subject import GroupResult


class _Holder(NamedTuple):
    """A restarted actor is another one: it has no subject's history."""

    slot: ActorSlot
    generation: int


class SubjectPool:
    """Keeps `warm` actors beyond those that settled subjects need, up to `most`; by default one for each core."""

    def __init__(
        self, supervisor: Supervisor, settings: Settings, warm: int, most: int | None, timeouts: Timeouts
    ) -> None:
        self._supervisor, self._settings, self._timeouts = supervisor, settings, timeouts
        self._warm, self._most = warm, most
        self._affinity: Affinity[_Holder] = Affinity()
        self._histories: dict[ViewId, tuple[int, _Holder]] = {}  # when each view was last measured, and where
        self._second = 0
        self.slots: list[ActorSlot] = []
        self.skipped = 0  # faces' seconds that no actor measured in time
        self._grow(max(warm, 1))

    def step(self, second: int, tracks: Sequence[tuple[Place, TrackBatch | ZoneBatch]]) -> GroupResult:
        """As `SubjectGroup.step`, without the subjects of an actor that is lost or late."""
        if not self._timeouts.live:  # a replay waits for a successor, unless those fail too
            self._supervisor.wait(lambda: any(slot.ready or slot.generation > 1 for slot in self.slots))
        holders = [_Holder(slot, slot.generation) for slot in self.slots if slot.ready]
        busy = {holder for holder in holders if not holder.slot.idle}
        homes = self._affinity.assign(second, Counter(place.subject for place, _ in tracks), holders, busy)
        work: dict[_Holder, list[tuple[Place, TrackBatch | ZoneBatch]]] = defaultdict(list)
        for place, track in tracks:
            if (home := homes.get(place.subject)) and home not in busy:
                work[home].append((place, track))
        views = {track.sighting.view: home for home, share in work.items() for _, track in share}
        moved = self._fetch_histories(second, views)
        calls = {
            home.slot: home.slot.call(
                SubjectActor.step, second, self._second, share, {v: e for v, e in moved.items() if views[v] == home}
            )
            for home, share in work.items()
            if _is_free(home)
        }
        outcomes: dict[ActorSlot, GroupResult] = self._supervisor.answers(calls, self._timeouts.answer_s)
        self.skipped += len(tracks) - sum(len(share) for home, share in work.items() if home.slot in outcomes)
        self._second = second
        self._grow(min(self._affinity.settled + self._warm, len(self.slots) + len(self._supervisor.placer.nodes())))
        readings = (reading for outcome in outcomes.values() for reading in outcome.readings)
        waveforms = {view: wave for outcome in outcomes.values() for view, wave in outcome.waveforms.items()}
        presence = {zone: state for outcome in outcomes.values() for zone, state in outcome.presence.items()}
        return GroupResult(tuple(sorted(readings, key=lambda reading: reading.subject)), waveforms, presence)

    def _fetch_histories(self, second: int, views: dict[ViewId, _Holder]) -> dict[ViewId, object]:
        """Take the history of each view that has changed actor out of its old one."""
        leaving = defaultdict(list)
        for view, home in views.items():
            _, old = self._histories.get(view, (second, home))
            if old != home and _is_free(old):
                leaving[old.slot].append(view)
            self._histories[view] = second, home
        self._histories = {view: at for view, at in self._histories.items() if at[0] >= second - VIEW_MEMORY_S}
        calls = {slot: slot.call(SubjectActor.release, gone) for slot, gone in leaving.items()}
        released = self._supervisor.answers(calls, self._timeouts.answer_s) if calls else {}
        return {view: estimator for answer in released.values() for view, estimator in answer.items()}

    def _grow(self, wanted: int) -> None:
        most = self._most or max(sum(node.cores for node in self._supervisor.placer.nodes()), 1)
        while len(self.slots) < min(wanted, most):
            slot = self._supervisor.spawn(
                "A subject actor", SubjectActor, lambda _: (self._settings,), Where.ANYWHERE, self._timeouts.hung_s
            )
            self.slots.append(slot)


def _is_free(holder: _Holder) -> bool:
    return holder.slot.idle and holder.slot.generation == holder.generation
