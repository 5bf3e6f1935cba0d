"""The run's side of a camera actor: it keeps calls waiting there, and hands out the outlines second by second."""

from __future__ import annotations

import math
import time
import warnings
from abc import ABC, abstractmethod
from collections import deque
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from actors.camera import ENDED, SHED, WHY_SHED, CameraActor, CameraTask, Footage, FootageActor, Report
from actors.effort import Effort, Workload
from actors.handover import Outline
from cluster.nodes.placement import Site, Where
from cluster.running.supervision import ActorSlot, Supervisor
from cluster.running.timeouts import HUNG_AFTER_S, REPLAY_HUNG_S, batch_timeout_s
from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.records import Blindness
from pulseward.sources.live.session_clock import SessionClock
from pulseward.sources.spec import SourceSpec
from storage.records import BLIND, LIVE, CameraHealth

CALLS_AHEAD = 8  # seconds that a camera can measure while the run is busy, beyond its timeout
HELD_LONGER = 2  # seconds: the one that is being measured, and one for a subject actor that is late
CONNECTING, OFFLINE = "connecting", "offline"
DROPS_SHOWN_S = 5
SETTLING_S = 2  # the frames that a camera drops as it comes back are counted, but are no sign of overload


class CameraLink(ABC):
    """Holds a bounded number of seconds. Past that the actor waits, and a live source drops frames."""

    def __init__(self, name: str, slot: ActorSlot, ahead: int) -> None:
        self.name, self.slot = name, slot
        self.health = CameraHealth(name, CONNECTING)  # from the newest report
        self.error: PulsewardError | None = None  # a fault that no restart would mend
        self._ahead = ahead
        self._calls: deque[Future[Report]] = deque()
        self._reports: deque[tuple[Outline, CameraHealth]] = deque()
        self._generation = 0
        self._through = 0  # the last second that has arrived

    @property
    def ended(self) -> bool:
        return (self.health.state == ENDED or self.error is not None) and not self._reports

    def pump(self, clock: SessionClock) -> None:
        """Take in what has arrived, and ask for more. This never waits. Not between a `take` and its measuring."""
        self.error = self.error or self.slot.refusal
        while self._calls and self._calls[0].done():
            call = self._calls.popleft()
            if isinstance(error := call.exception(), PulsewardError):
                self.error = error
            elif not error and not self.error and self.health.state != ENDED:
                self._receive(call.result())
        if self._generation != self.slot.generation:
            self._generation = self.slot.generation
            self._calls.clear()
            self._lose_batches()
        if self.health.state == ENDED or self.error:
            self._finish()
        else:
            while self.slot.ready and len(self._calls) + len(self._reports) < self._ahead:
                self._calls.append(self._ask(clock))

    def _receive(self, report: Report) -> None:
        self.health, self.slot.has_worked = report.health, True
        if report.outline and report.outline.second > self._through:
            self._through = report.outline.second
            self._reports.append((report.outline, report.health))

    def _finish(self) -> None:
        """The actor stays for as long as it holds batches that are still to be measured."""
        if not self._reports:
            self.slot.retire()

    @abstractmethod
    def _lose_batches(self) -> None:
        """Those that the actor held have gone with it."""

    @abstractmethod
    def _ask(self, clock: SessionClock) -> Future[Report]: ...

    @abstractmethod
    def is_awaited(self, second: int, now_s: float) -> bool:
        """Whether `second` should wait for this camera, at `now_s` of the session."""

    @abstractmethod
    def take(self, second: int) -> tuple[Outline | None, CameraHealth | None]:
        """Seconds must rise. The batch itself is with `slot.peer`."""

    @abstractmethod
    def miss(self, outline: Outline) -> None:
        """A subject actor could not fetch the batch that was taken last."""

    def trouble(self, second: int) -> list[str]:
        return []

    def close(self) -> Future[None] | None:
        return None


class LiveLink(CameraLink):
    """A second waits for this camera only while it is delivering, and then only until its batch's timeout."""

    def __init__(
        self, supervisor: Supervisor, task: CameraTask, spec: SourceSpec, site: Site, recording: Path | None
    ) -> None:
        self._timeout_s = batch_timeout_s(spec)
        title, hung_s = f"Camera {task.camera}", self._timeout_s + HUNG_AFTER_S
        ahead = CALLS_AHEAD + math.ceil(self._timeout_s)
        task = replace(task, held_s=ahead + HELD_LONGER)
        slot = supervisor.spawn(
            title, CameraActor, lambda generation: (task, generation, spec, recording), site, hung_s, last=True
        )
        super().__init__(task.camera, slot, ahead)
        self._heard_s: float | None = None
        self._notes: tuple[str, ...] = ()
        self._blindness: Blindness | None = None
        self._late_frames = 0
        self._live_for = 0  # seconds
        self._dropped, self._dropped_at = 0, -DROPS_SHOWN_S
        self._closing: Future[None] | None = None
        self._effort = Effort.FULL
        self._workload: Workload | None = None
        self.priority = bool(task.layout.zones), False

    @property
    def effort(self) -> Effort:
        return self._effort

    @effort.setter
    def effort(self, effort: Effort) -> None:
        self._effort = effort
        if self.slot.ready:
            self.slot.peer.ask(CameraActor.set_effort, effort)

    @property
    def node(self) -> str | None:
        return self.slot.peer.node_id if self.slot.placed else None

    @property
    def workload(self) -> Workload | None:
        return self._workload if self.slot.ready else None

    def _ask(self, clock: SessionClock) -> Future[Report]:
        self._heard_s = self._heard_s or time.monotonic()
        return self.slot.call(CameraActor.advance, clock.epoch())

    def _receive(self, report: Report) -> None:
        super()._receive(report)
        self._heard_s, self._notes = time.monotonic(), report.notes or self._notes
        self._workload = None if report.health.state in (OFFLINE, ENDED) else report.workload
        if report.outline:
            self.priority = self.priority[0], bool(report.outline.people)
        if report.effort != self._effort:  # a successor begins at full effort
            self.effort = self._effort

    def _finish(self) -> None:
        if (closing := self.close()) is None or closing.done():
            super()._finish()

    def _lose_batches(self) -> None:
        self._late_frames += sum(outline.frames for outline, _ in self._reports)
        self._reports.clear()
        self._workload = None

    def miss(self, outline: Outline) -> None:
        self._late_frames += outline.frames

    def close(self) -> Future[None] | None:
        if self.slot.ready and not self._closing:
            self.slot.cancel()
            self._closing = self.slot.call(CameraActor.close)
        return self._closing

    def is_awaited(self, second: int, now_s: float) -> bool:
        delivering = self._status().state in (LIVE, CONNECTING) and self.slot.ready
        return delivering and self._through < second and now_s < second + self._timeout_s

    def take(self, second: int) -> tuple[Outline | None, CameraHealth]:
        while self._reports and self._reports[0][0].second < second:
            self._late_frames += self._reports.popleft()[0].frames
        outline = self._reports.popleft()[0] if self._reports and self._reports[0][0].second == second else None
        health = self._status()
        if health.state == ENDED and (outline or self._reports):
            health = replace(health, state=LIVE)
        dropped = health.dropped + self._late_frames
        if dropped > self._dropped and self._live_for >= SETTLING_S:
            self._dropped_at = second
        self._dropped, self._live_for = dropped, self._live_for + 1 if health.state == LIVE else 0
        self._blindness = outline.blindness if outline else self._blindness
        health = replace(health, dropped=dropped, faces=outline.faces if outline else 0)
        return outline, _unless_blind(health, self._blindness)

    def trouble(self, second: int) -> list[str]:
        lines = list(self._notes)
        if second - self._dropped_at < DROPS_SHOWN_S and self._effort is not Effort.SHED:
            lines.append(f"Camera {self.name} is overloaded or late: frames are being dropped.")
        return lines

    def _status(self) -> CameraHealth:
        slot, silent_s = self.slot, time.monotonic() - (self._heard_s or math.inf)
        if self.error:
            detail = str(self.error)
        elif self.health.state == ENDED:
            return self.health
        elif self._effort is Effort.SHED:
            return replace(self.health, state=SHED, detail=WHY_SHED, fps=0.0)
        elif not slot.placed and isinstance(slot.site, str):
            detail = f"Waiting for its node, {slot.site}."
        elif slot.generation and (not slot.ready or (self._heard_s or 0) < slot.lost_s):
            detail = f"Its actor {slot.fault}, and is being replaced."
        elif silent_s > self._timeout_s and not self._reports:
            return replace(self.health, state="stalled", detail=f"No word from its actor for {silent_s:.0f} s.", fps=0)
        else:
            return self.health
        return replace(self.health, state=OFFLINE, detail=detail, fps=0.0)


class FootageLink(CameraLink):
    """Every second waits for this camera. A successor of a lost actor goes on after the last second taken."""

    def __init__(self, supervisor: Supervisor, task: CameraTask, footage: Footage, from_s: float) -> None:
        def arguments(generation: int) -> tuple[object, ...]:
            return task, generation, footage, max(from_s, self._taken) if generation else from_s

        task, self._taken = replace(task, held_s=CALLS_AHEAD + HELD_LONGER), 0
        slot = supervisor.spawn(f"Camera {task.camera}", FootageActor, arguments, Where.HERE, REPLAY_HUNG_S, last=True)
        super().__init__(task.camera, slot, CALLS_AHEAD)
        self._shown: CameraHealth | None = None

    def _ask(self, clock: SessionClock) -> Future[Report]:
        return self.slot.call(FootageActor.advance)

    def _receive(self, report: Report) -> None:
        super()._receive(report)
        for note in report.notes:
            warnings.warn(note, PulsewardWarning, stacklevel=1)

    def _lose_batches(self) -> None:
        if self._reports:
            self.health, self._through = replace(self.health, state=CONNECTING), self._taken
            self._reports.clear()

    def miss(self, outline: Outline) -> None:
        message = f"Camera {self.name} did not hand a second over. Readings may differ from an unbroken replay's."
        warnings.warn(message, PulsewardWarning, stacklevel=1)

    def is_awaited(self, second: int, now_s: float) -> bool:
        if self.error:
            raise PulsewardError(f"Camera {self.name}: {self.error}")
        return self._through < second and not self.ended

    def take(self, second: int) -> tuple[Outline | None, CameraHealth | None]:
        """A camera has no health before its first frame."""
        while self._reports and self._reports[0][0].second <= second:
            outline, health = self._reports.popleft()
            self._taken = outline.second
            if outline.second == second:
                self._shown = _unless_blind(replace(health, state=LIVE), outline.blindness)
                return outline, self._shown
        if self._shown is None:
            return None, None
        state, detail = (ENDED, "") if self.ended else (OFFLINE, "The footage has no frames here.")
        return None, replace(self._shown, state=state, detail=detail, fps=0.0, faces=0)


def _unless_blind(health: CameraHealth, blindness: Blindness | None) -> CameraHealth:
    return replace(health, state=BLIND, detail=blindness.explanation) if blindness and health.state == LIVE else health
