"""Lightens an overloaded live run. Each machine's cameras give up the same things together, the cheapest first."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple, Protocol

from actors.effort import Effort, Workload

WINDOW_S = 2.0  # between decisions
SATURATED, EASY = 0.9, 0.6  # the share of its time for which the busiest thread is at work
CATCHING_UP = 1.08  # seconds of footage a second
FAR_BEHIND = 0.75  # at this pace, nothing short of the least effort will do
OWN_CORE = 0.8  # a camera that has this much of a core is too large for one, and shedding others cannot help it
MOST_SHED = 0.34  # the share of the cameras that one decision sheds
FIRST_CALM_S, LONGEST_CALM_S = 10.0, 320.0  # before something is taken back; doubled each time that proves too much
RELAPSE_S = 30.0

_GIVEN_UP = {
    Effort.FEWER_SEARCHES: "new faces are searched for less often",
    Effort.FPS_15: "new faces are searched for less often, and frames are thinned to 15 a second",
    Effort.FPS_10: "new faces are searched for less often, and frames are thinned to 10 a second",
}


class Camera(Protocol):
    name: str
    effort: Effort

    @property
    def node(self) -> str | None:
        """None while it has no actor."""

    @property
    def workload(self) -> Workload | None:
        """None unless it is connected, or connecting."""

    @property
    def priority(self) -> tuple[bool, bool]:
        """Whether it has zones, and whether it last saw a face."""


class _Load(NamedTuple):
    """Of one camera in the last window, for each of its seconds."""

    busy: float
    cores: float
    pace: float

    @property
    def is_behind(self) -> bool:
        return self.busy >= SATURATED and self.pace < CATCHING_UP


class _Machine:
    def __init__(self) -> None:
        self.effort = Effort.FULL
        self._overloaded_windows = 0
        self._calm_s, self._calm_since_s, self._restored_s = FIRST_CALM_S, math.inf, -math.inf

    def govern(self, now_s: float, cameras: Sequence[Camera], loads: Sequence[_Load], run_busy: float) -> None:
        """`cameras` come with the most important first."""
        behind = [load for load in loads if load.is_behind]
        run_is_behind = run_busy >= SATURATED and bool(loads)
        self._overloaded_windows = self._overloaded_windows + 1 if behind or run_is_behind else 0
        is_calm = max([run_busy, *(load.busy for load in loads)]) < EASY
        self._calm_since_s = min(self._calm_since_s, now_s) if is_calm else math.inf
        if self._overloaded_windows:
            is_starved = run_is_behind or any(load.cores < OWN_CORE for load in behind)
            self._give_up(now_s, cameras, fmean(load.pace for load in loads), is_starved)
        elif now_s - self._calm_since_s >= self._calm_s:
            self._restore(now_s, cameras)
        for camera in cameras:
            if camera.effort not in (self.effort, Effort.SHED):
                camera.effort = self.effort

    def _give_up(self, now_s: float, cameras: Sequence[Camera], pace: float, is_starved: bool) -> None:
        is_relapse, self._restored_s = now_s - self._restored_s < RELAPSE_S, -math.inf
        if is_relapse:
            self._calm_s = min(2 * self._calm_s, LONGEST_CALM_S)
        is_lasting = self._overloaded_windows > 1
        if self.effort < Effort.FPS_10:
            self.effort = Effort.FPS_10 if is_lasting and pace < FAR_BEHIND else Effort(self.effort + 1)
        elif is_starved and (is_lasting or is_relapse):
            share = 0 if is_relapse else min(1 - pace, MOST_SHED)
            running = [camera for camera in cameras if camera.workload and camera.effort is not Effort.SHED]
            kept = len(running) - max(round(share * len(running)), 1)
            for camera in running[max(kept, 1) :]:
                camera.effort = Effort.SHED
            self._overloaded_windows = 0  # the next window still shows the backlog

    def _restore(self, now_s: float, cameras: Sequence[Camera]) -> None:
        if shed := [camera for camera in cameras if camera.effort is Effort.SHED]:
            shed[0].effort = self.effort
        elif self.effort:
            self.effort = Effort(self.effort - 1)
        else:
            self._calm_s = FIRST_CALM_S
            return
        self._restored_s = self._calm_since_s = now_s


class Governor:
    """Goes by how long threads are at work, so it also notices other programs, a CPU quota and a slower clock."""

    def __init__(self, cameras: Sequence[Camera]) -> None:
        self._cameras = cameras
        self._machines: dict[str, _Machine] = defaultdict(_Machine)
        self._workloads: dict[Camera, Workload] = {}
        self._decided_s, self._run_busy_s = -math.inf, 0.0

    def step(self, now_s: float, measuring_s: float) -> None:
        """Call this after each second, with the time that the registry and the subject actors took over it."""
        self._run_busy_s += measuring_s
        if now_s - self._decided_s < WINDOW_S:
            return
        run_busy = self._run_busy_s / (now_s - self._decided_s)
        self._decided_s, self._run_busy_s = now_s, 0.0
        by_node = defaultdict(list)
        for camera in sorted(self._cameras, key=lambda camera: camera.priority, reverse=True):
            if camera.node is not None:
                by_node[camera.node].append(camera)
        self._machines = defaultdict(_Machine, {node: self._machines[node] for node in by_node})
        for node, cameras in by_node.items():
            loads = [load for camera in cameras if (load := self._load(camera))]
            self._machines[node].govern(now_s, cameras, loads, run_busy)

    def trouble(self) -> list[str]:
        effort = max((machine.effort for machine in self._machines.values()), default=Effort.FULL)
        lines = [f"Overloaded: {_GIVEN_UP[effort]}."] if effort else []
        if shed := [camera.name for camera in self._cameras if camera.effort is Effort.SHED]:
            lines.append(f"Overloaded: these cameras are shed, and measure nobody: {', '.join(shed)}.")
        return lines

    def _load(self, camera: Camera) -> _Load | None:
        before, now = self._workloads.pop(camera, None), camera.workload
        if now is None or camera.effort is Effort.SHED:
            return None
        self._workloads[camera] = now
        spent = now.since(before or now)
        if spent.elapsed_s <= 0 or spent.cpu_s < 0:  # it has not reported since, or its actor is a new one
            return None
        seconds = max(spent.decoding_s, spent.measuring_s), spent.cpu_s, spent.footage_s
        return _Load(*(part / spent.elapsed_s for part in seconds))
