"""Takes a run through its seconds."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator
from functools import partial

from actors.camera import CameraTask
from cluster.outlets.hub import Outlets
from cluster.running.actor_engine import ActorEngine
from cluster.running.cameras import CameraLink, FootageLink, LiveLink
from cluster.running.governor import Governor
from cluster.running.health import Health
from cluster.running.host_clock import HostClock
from cluster.running.plan import RunPlan
from cluster.running.pool import SubjectPool
from cluster.running.stopping import StopRequest
from cluster.running.supervision import Supervisor
from cluster.running.timeouts import Timeouts
from cluster.running.totals import RunTotals
from cluster.running.writer import Writer
from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.records import of_each_zone
from pulseward.sources.live.session_clock import Epoch, SessionClock, steady_s
from storage.queue.batches import Batches
from storage.queue.file import OCCUPIED_ZONES
from storage.records import Snapshot, WriteBatch

READY_S = 60.0  # a run begins after this long without the actors that are not up yet
CLOSE_S = 3.0  # for cameras to hand their devices back
GIVE_UP_S = 120  # a run whose actors have only ever failed ends after this long, when its trouble alert is out
CLOCK_LEAP_S = 600  # a run that is this far behind was stopped, or the machine slept: those seconds are not stored
REPLAY_BACKLOG = 60  # seconds that may wait for the database, before a replay waits too
REPLAY_DATABASE_S = 60.0  # and how long it does
REPLAY_RESTARTS = 3  # of one actor


class RunLoop:
    """Building it starts the actors. It owns the order of things, and runs on one thread."""

    def __init__(self, plan: RunPlan, supervisor: Supervisor, stop: StopRequest, queued: Batches) -> None:
        self._plan, self._supervisor, self._stop = plan, supervisor, stop
        sizes, live = plan.config.cluster, plan.live
        self._timeouts = Timeouts.of_live(camera.spec for camera in live.values()) if live else Timeouts()
        self._links: list[CameraLink] = []
        for name, camera in live.items():
            task = CameraTask(name, plan.settings, camera.layout, plan.until_s)
            self._links.append(LiveLink(supervisor, task, camera.spec, camera.site, plan.recording))
        for name, played in plan.played.items():
            task = CameraTask(name, plan.settings, played.layout, plan.until_s)
            self._links.append(FootageLink(supervisor, task, played.footage, plan.from_s))
        warm, most = sizes.warm_for(len(self._links)), sizes.max_subject_actors
        self._pool = SubjectPool(supervisor, plan.settings, warm, most, self._timeouts, len(self._links))
        occupied = [zone for zone in plan.zones if zone in queued.queue.lanes[OCCUPIED_ZONES]]
        self._engine = ActorEngine(supervisor, self._pool, self._timeouts, occupied)
        self.writer = Writer(supervisor, plan.database, plan.config.retention_s if live else None, queued)
        self._governor = Governor([link for link in self._links if isinstance(link, LiveLink)])
        self._health = Health(supervisor, self._links, self._pool, self.writer)
        self._clock = SessionClock(Epoch(time.time()))  # until the session begins
        self._restarts = 0
        self._unpumped: set[CameraLink] = set()  # the links for which something may have changed
        for link in self._links:
            link.slot.on_tended = partial(self._unpumped.add, link)

    def await_actors(self) -> None:
        slots = self._supervisor.slots
        self._supervisor.wait(lambda: self._stop or all(slot.ready or not slot.placed for slot in slots), READY_S)

    def seconds(self, clock: SessionClock, outlets: Outlets, totals: RunTotals) -> Iterator[Snapshot]:
        """Measure and store each second, until the cameras end, the time is up or a stop is asked for."""
        plan, self._clock, host = self._plan, clock, HostClock(outlets.timeline)
        second = math.floor(plan.from_s) + 1
        while second <= plan.until_s and self._await(second):
            if plan.live:
                host.compare(second, clock.epoch().unix_s)
            snapshot = self._measure(second, host, outlets, totals)
            self.writer.waiting.queue.save()  # before the second is shown
            yield snapshot
            if plan.live and second >= GIVE_UP_S:
                self._health.require_work(only_failures=True)
            second += 1
            if plan.live and (leap_s := math.floor(clock.now_s()) - second) > CLOCK_LEAP_S:
                second += leap_s
                self._health.note(second, leap_s)
        if all(link.error for link in self._links):
            raise PulsewardError(f"Camera {self._links[0].name}: {self._links[0].error}")
        if plan.live:
            self._health.require_work()

    def close_cameras(self) -> None:
        closing = [call for link in self._links if (call := link.close())]
        deadline_s = time.monotonic() + CLOSE_S
        while not all(call.done() for call in closing) and time.monotonic() < deadline_s:
            time.sleep(0.02)

    def _await(self, second: int) -> bool:
        """Wait until `second` is due and its batches are in. False if the run ends before it."""
        due_s, awaited = second / self._plan.speed, self._links.copy()
        self._unpumped.update(self._links)

        def is_over() -> bool:
            # A live second that was complete when the stop was asked for is still measured.
            stop_s = self._stop.at_s
            stopped = stop_s is not None and (
                not self._plan.live or self._clock.now_s() - (steady_s() - stop_s) < due_s
            )
            return stopped or all(link.ended for link in self._links)

        def is_complete() -> bool:
            self._pump()
            now_s = self._clock.now_s()
            if (has_ended := is_over()) or now_s < due_s:
                return has_ended
            while awaited and not awaited[-1].is_awaited(second, now_s):
                awaited.pop()
            if not awaited:  # one that had its batch may have lost it since
                awaited.extend(link for link in self._links if link.is_awaited(second, now_s))
            return not awaited

        if not self._plan.live:
            self._await_database()
        if not self._supervisor.wait(is_complete, max(due_s - self._clock.now_s(), 0.0)):
            self._supervisor.wait(is_complete)
        return not is_over()

    def _await_database(self) -> None:
        def has_room() -> bool:
            self._pump()
            return bool(self._stop) or len(self.writer.waiting) < REPLAY_BACKLOG

        if not self._supervisor.wait(has_room, REPLAY_DATABASE_S):
            raise PulsewardError(self.writer.fault or "The database does not answer.")

    def _pump(self) -> None:
        self._supervisor.placer.require_ray()
        while self._unpumped:
            self._unpumped.pop().pump(self._clock)
        self.writer.pump(self._clock.now_s())
        if not self._plan.live and self._supervisor.restarts > self._restarts:
            self._restarts = self._supervisor.restarts
            slot = max(self._supervisor.slots, key=lambda slot: slot.lost_s)
            if slot.generation > REPLAY_RESTARTS:
                raise PulsewardError(f"{slot.title} was lost {slot.generation} times. The last time, it {slot.fault}.")
            message = f"{slot.title} {slot.fault}, and was replaced. Readings may differ from an unbroken replay's."
            warnings.warn(message, PulsewardWarning, stacklevel=1)

    def _measure(self, second: int, host: HostClock, outlets: Outlets, totals: RunTotals) -> Snapshot:
        taken = {link: link.take(second) for link in self._links}
        batches = {link.slot.peer: outline for link, (outline, _) in taken.items() if outline}
        cameras = tuple(health for _, health in taken.values() if health)
        behind = self._clock.now_s() - second > self._timeouts.behind_s
        is_measured = bool(batches) and not behind
        began_s = time.monotonic()
        readings, joins = self._engine.step(second, batches) if is_measured else self._engine.skip(second)
        self._governor.step(time.monotonic(), time.monotonic() - began_s)
        for link, (outline, _) in taken.items():
            if outline and is_measured and link.name in self._pool.missed:
                link.miss(outline)
        zones = of_each_zone(self._plan.zones, self._engine.zones)
        self._health.note(second, skipped_seconds=int(behind))
        known, queued = outlets.open_alerts, self.writer.waiting
        outlets.session = queued.session
        is_stored = len(queued) <= 1 and not self.writer.fault  # or its last second is on the way
        waiting, load = 0 if is_stored else queued.waiting_readings, self._health.load(second, bool(batches))
        with queued.queue.transaction:  # an alert's messages, its open episode and its second are saved together
            queued.queue.keep(OCCUPIED_ZONES, {zone.subject: True for zone in zones if zone.was_occupied})
            changed = outlets.observe(second, readings, joins, cameras, load, zones)
            trouble = (
                *self._governor.trouble(),
                *self._health.trouble(second),
                *host.trouble(second),
                *outlets.trouble,
            )
            joins, shift_s = host.shifted(joins), host.timeline.shift_s(second)
            queued.put(WriteBatch(second, readings, joins, cameras, changed, trouble, shift_s=shift_s, zones=zones))
        self.writer.pump(self._clock.now_s())
        totals.add(readings, changed, known)
        alerts, ended = outlets.open_alerts, outlets.ended_alerts
        about = (second, readings, cameras, alerts, trouble, waiting, queued.lost_readings)
        return Snapshot(*about, ended_alerts=ended, zones=zones)
