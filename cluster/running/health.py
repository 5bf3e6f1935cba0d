"""Whether a run is doing its job, and what is wrong if it is not."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from cluster.outlets.load import RunLoad
from cluster.running.cameras import CameraLink
from cluster.running.pool import SubjectPool
from cluster.running.supervision import ActorSlot, Supervisor
from cluster.running.writer import Writer
from pulseward.errors import PulsewardError

OVERLOAD_SHOWN_S = 5
WARM_UP_S = 15.0  # after an actor is lost, its subjects have no rate for about this long
OVERLOADED = "Measuring is overloaded or held up: some readings are skipped."


class Health:
    def __init__(self, supervisor: Supervisor, links: Sequence[CameraLink], pool: SubjectPool, writer: Writer) -> None:
        self._supervisor, self._links, self._pool, self._writer = supervisor, links, pool, writer
        self._skipped_seconds = self._skipped_faces = 0
        self._overloaded_at = -math.inf

    def note(self, second: int, skipped_seconds: int = 0) -> None:
        """Call this after each second's measuring."""
        if skipped_seconds or self._pool.skipped > self._skipped_faces:
            self._overloaded_at = second
        self._skipped_seconds += skipped_seconds
        self._skipped_faces = self._pool.skipped

    def trouble(self, second: int) -> list[str]:
        return [*self._writer.trouble(), *self._supervisor.trouble(), *self._overload(second), *self._cameras(second)]

    def load(self, second: int, has_frames: bool) -> RunLoad:
        waiting = self._writer.waiting
        faults = {
            "measuring": next(iter([*_lately_lost(self._pool.slots), *self._overload(second)]), None),
            "capturing": next(iter([*_lately_lost([link.slot for link in self._links]), *self._cameras(second)]), None),
            "storing": next(iter(self._writer.trouble()), None),
            "an actor": self._supervisor.recent_exception(),
        }
        return RunLoad(
            waiting_readings=waiting.waiting_readings,
            lost_readings=waiting.lost_readings,
            latency_s=self._writer.latency_s,
            subject_actors=sum(slot.ready for slot in self._pool.slots),
            restarts=self._supervisor.restarts,
            skipped_seconds=self._skipped_seconds,
            skipped_faces=self._skipped_faces,
            faults=faults,
            is_flowing=has_frames and not (faults["measuring"] or faults["storing"]),
        )

    def require_work(self, only_failures: bool = False) -> None:
        """Raise if no camera actor, or no subject actor, has ever done its job. Actors may also not have started."""
        cameras, subjects = [link.slot for link in self._links], self._pool.slots
        for kind, slots, had_work in (("camera", cameras, True), ("subject", subjects, self._pool.skipped > 0)):
            if any(slot.has_worked for slot in slots):
                continue
            worst, any_ready = max(slots, key=lambda slot: slot.generation), any(slot.ready for slot in slots)
            if worst.generation and (had_work or not any_ready):
                raise PulsewardError(f"No {kind} actor has ever worked. {worst.title} {worst.fault}.")
            if not (any_ready or only_failures):
                raise PulsewardError(f"No {kind} actor has ever worked: none has started.")

    def _overload(self, second: int) -> list[str]:
        return [OVERLOADED] if second - self._overloaded_at < OVERLOAD_SHOWN_S else []

    def _cameras(self, second: int) -> list[str]:
        return [line for link in self._links for line in link.trouble(second)]


def _lately_lost(slots: Sequence[ActorSlot]) -> list[str]:
    """Also those whose successor is not up. One whose job is over has no `lost_s`."""
    lost = (slot for slot in slots if math.isfinite(slot.lost_s))
    now_s = time.monotonic()
    return [f"{slot.title} {slot.fault}." for slot in lost if not slot.ready or now_s - slot.lost_s < WARM_UP_S]
