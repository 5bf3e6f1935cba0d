"""The watchdog: an actor that dies or stops answering is replaced."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import Future
from functools import partial
from typing import Any

from actors.handle import ActorLost, Handle, Peer
from cluster.nodes.placement import Placer, Site
from pulseward.errors import PulsewardError

START_S = 120.0  # for an actor to start, after those that were ahead of it
FIRST_RETRY_S, MAX_RETRY_S = 1.0, 30.0
STEADY_S = 20.0  # an actor that lasted this long is replaced at once
SHOWN_S = 10.0  # how long a restart stays among the run's trouble
EXCEPTION_SHOWN_S = 60.0  # long enough for a single exception to open the default trouble alert

log = logging.getLogger("pulseward")


class ActorSlot:
    """One job, and the actor that does it at present. `arguments` gives the next actor's, from its `generation`."""

    peer: Peer  # of the newest actor, once there has been one

    def __init__(
        self,
        title: str,
        role: type,
        arguments: Callable[[int], tuple[object, ...]],
        site: Site,
        hung_s: float,
        supervisor: Supervisor,
    ) -> None:
        self.title, self.site = title, site
        self.generation = 0  # how many actors have been lost
        self.fault = ""  # what became of the last of them
        self.lost_s = -math.inf
        self.refusal: PulsewardError | None = None  # why the actor cannot be built; it is not tried again
        self.ready = False
        self.has_worked = False  # whether any of them has ever answered a call
        self.on_tended: Callable[[], object] = lambda: None  # after an answer or a loss, and at every tick
        self._role, self._arguments, self._hung_s, self._supervisor = role, arguments, hung_s, supervisor
        self._handle: Handle | None = None
        self._waiting: deque[Future[Any]] = deque()
        self._logged_generation: int | None = None
        self._started_s = self._heard_s = self._due_s = self._retry_s = 0.0

    @property
    def placed(self) -> bool:
        return self._handle is not None

    @property
    def idle(self) -> bool:
        return self.ready and all(future.done() for future in self._waiting)

    def call(self, method: Callable[..., Any], *arguments: object) -> Future[Any]:
        """Only while `ready`. If the actor is lost, the future may never be done: compare `generation`."""
        assert self._handle is not None
        return self._watch(self._handle.call(method, *arguments))

    def cancel(self) -> None:
        """Withdraw the waiting calls. That they then fail is not held against the actor."""
        self._waiting.clear()
        if self._handle:
            self._handle.cancel()

    def retire(self) -> None:
        """The job is over."""
        if self._handle:
            self._handle.kill()
        self._handle, self.ready, self._due_s, self.lost_s = None, False, math.inf, -math.inf

    def tend(self, now_s: float, absent_s: float) -> None:
        """`absent_s` is time in which this process did not run, and which is not held against the actor."""
        self._heard_s += absent_s
        if self._handle is None:
            if now_s >= self._due_s:
                self._start(now_s)
            return
        while self._waiting and self._waiting[0].done():
            error, self._heard_s = self._waiting.popleft().exception(), now_s
            if isinstance(error, ActorLost):
                self._lose(str(error), now_s)
                return
            if isinstance(error, PulsewardError) and not self.ready:
                self.refusal = error
                self.retire()
                return
            if self.ready:
                self.has_worked = True
            elif self.generation == 0:
                self._supervisor.last_start_s = now_s
            self.ready = True
        if self._waiting and self._is_overdue(now_s):
            self._lose("stopped answering", now_s)

    def check_node(self, alive: Collection[str]) -> None:
        """An actor that has no call to answer is not otherwise known to have gone with its node."""
        if self.placed and self.peer.node_id not in alive:
            self._lose("died", time.monotonic())

    def _is_overdue(self, now_s: float) -> bool:
        if self.ready:
            return now_s - self._heard_s > self._hung_s
        # Ray starts one process for each core at a time, so the last of 200 cameras waits for minutes.
        return now_s - max(self._heard_s, self._supervisor.last_start_s) > START_S

    def _start(self, now_s: float) -> None:
        self._handle = self._supervisor.placer.start(self._role, self._arguments(self.generation), self.site)
        if self._handle:
            self.peer, self._started_s = self._handle.peer, now_s
            self._watch(self._handle.opened)

    def _watch(self, future: Future[Any]) -> Future[Any]:
        if not self._waiting:
            self._heard_s = time.monotonic()
        self._waiting.append(future)
        future.add_done_callback(partial(self._on_answer, self.generation))
        return future

    def _on_answer(self, generation: int, future: Future[Any]) -> None:
        """This runs on any thread. An actor fails all its waiting calls with one exception, which is logged once."""
        error = future.exception()
        is_new = generation != self._logged_generation
        if isinstance(error, ActorLost) and error.trace and is_new:
            self._logged_generation = generation
            self._supervisor.report(self.title, error)
        self._supervisor.wake(self)

    def _lose(self, fault: str, now_s: float) -> None:
        assert self._handle is not None
        self._supervisor.placer.discard(self._handle)
        self._handle, self.ready, self.fault, self.lost_s = None, False, fault, now_s
        self._waiting.clear()
        self.generation += 1
        self._supervisor.restarts += 1
        self._supervisor.wake(self)
        if now_s - self._started_s > STEADY_S:
            self._retry_s = 0.0
        self._due_s = now_s + self._retry_s
        self._retry_s = min(max(2 * self._retry_s, FIRST_RETRY_S), MAX_RETRY_S)


class Supervisor:
    """All of a run's slots. Everything happens on the caller's thread, in `wait`.

    An answer has only its own slot tended, so that the work grows in step with the number of actors.
    """

    TICK_S = 0.5
    ABSENT_S = 3.0  # a longer gap between two rounds means that this process was stopped or starved

    def __init__(self, placer: Placer) -> None:
        self.placer = placer
        self.restarts = 0
        self.slots: list[ActorSlot] = []
        self.last_start_s = -math.inf  # when the first actor of any slot last came up
        self._exception, self._exception_s = "", -math.inf
        self._has_woken = threading.Event()
        self._woken: deque[ActorSlot] = deque()
        self._ticked_s = time.monotonic()

    def spawn(
        self,
        title: str,
        role: type,
        arguments: Callable[[int], tuple[object, ...]],
        site: Site,
        hung_s: float,
        last: bool = False,
    ) -> ActorSlot:
        """With `last` the actor starts in the next `wait`, behind the others.

        That is for cameras. Ray starts few actors at a time, and a run can begin without some cameras, but measures
        nobody without its subject actors.
        """
        slot = ActorSlot(title, role, arguments, site, hung_s, self)
        self.slots.append(slot)
        if last:
            self.wake(slot)
        else:
            slot.tend(time.monotonic(), 0.0)
        return slot

    def wake(self, slot: ActorSlot) -> None:
        """Have the slot tended soon. Any thread may call this."""
        self._woken.append(slot)
        self._has_woken.set()

    def report(self, title: str, error: ActorLost) -> None:
        """Log an exception with its traceback, and keep it for `recent_exception`."""
        self._exception, self._exception_s = f"{title} {error}.", time.monotonic()
        log.error("%s", self._exception, extra={"trace": error.trace})

    def recent_exception(self) -> str | None:
        """An exception is a defect in Pulseward, so it counts as trouble even when a successor works."""
        return self._exception if time.monotonic() - self._exception_s < EXCEPTION_SHOWN_S else None

    def wait(self, done: Callable[[], object], timeout_s: float = math.inf) -> bool:
        """Tend the actors until `done` holds or the time is up. It is asked whenever an actor has answered."""
        deadline_s = time.monotonic() + timeout_s
        while True:
            self._has_woken.clear()
            now_s, absent_s = time.monotonic(), 0.0
            due = [self._woken.popleft() for _ in range(len(self._woken))]
            if (gap_s := now_s - self._ticked_s) >= self.TICK_S:
                due, self._ticked_s, absent_s = self.slots, now_s, gap_s if gap_s > self.ABSENT_S else 0.0
            for slot in due:
                slot.tend(now_s, absent_s)
                slot.on_tended()
            if done():
                return True
            if now_s >= deadline_s:
                return False
            self._has_woken.wait(min(deadline_s, self._ticked_s + self.TICK_S) - now_s)

    def answers(self, calls: dict[ActorSlot, Future[Any]], timeout_s: float) -> dict[ActorSlot, Any]:
        """The results of those calls that succeed in time. A `PulsewardError` of theirs is raised."""
        generations = {slot: slot.generation for slot in calls}
        awaited = list(calls)

        def are_in() -> bool:
            while awaited and (calls[last := awaited[-1]].done() or last.generation != generations[last]):
                awaited.pop()
            return not awaited

        self.wait(are_in, timeout_s)
        done = {slot: call for slot, call in calls.items() if call.done()}
        return {slot: call.result() for slot, call in done.items() if not isinstance(call.exception(), ActorLost)}

    def trouble(self) -> list[str]:
        now_s = time.monotonic()
        lines = (
            f"{slot.title} {slot.fault}; it is being replaced."
            if not slot.ready
            else f"{slot.title} {slot.fault}; it was replaced."
            for slot in self.slots
            if slot.generation and now_s - slot.lost_s < SHOWN_S + (0 if slot.ready else MAX_RETRY_S)
        )
        return list(dict.fromkeys(lines))
