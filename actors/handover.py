"""The way of a batch: its camera holds it, the run sees an outline, and each subject actor fetches its own faces."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import TypeAlias

from actors.handle import Peer
from pulseward.batches import CameraBatch, Sighting, TrackBatch, ViewId, ZoneBatch
from pulseward.records import Blindness

Parts: TypeAlias = "dict[ViewId, TrackBatch | ZoneBatch]"


@dataclass(frozen=True)
class Outline:
    """A `CameraBatch` without its colours and block motions."""

    second: int
    frames: int
    people: tuple[Sighting, ...]
    zones: tuple[Sighting, ...]
    blindness: Blindness | None = None

    @property
    def faces(self) -> int:
        return sum(not person.faceless for person in self.people)


class BatchHolder:
    """Keeps a camera's newest batches in its own memory, so nothing gathers in Ray's object store."""

    HAS_PEERS = True

    def __init__(self, seconds: int) -> None:
        self._held: deque[CameraBatch] = deque(maxlen=seconds)

    def hold(self, batch: CameraBatch) -> Outline:
        self._held.append(batch)
        people, zones = (tuple(part.sighting for part in parts) for parts in (batch.tracks, batch.zones))
        return Outline(batch.second, batch.frames, people, zones, batch.blindness)

    def hand_over(self, second: int, views: Collection[ViewId]) -> Parts:
        """Peers call this, on another thread than `hold`'s. A second that is no longer held gives nothing."""
        for batch in self._held.copy():
            if batch.second == second:
                parts: tuple[TrackBatch | ZoneBatch, ...] = (*batch.tracks, *batch.zones)
                return {part.sighting.view: part for part in parts if part.sighting.view in views}
        return {}


class Fetcher:
    """A camera that is dead or silent costs only its own faces. It is not asked again until it has answered."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._owed: dict[Peer, Future[Parts]] = {}

    def fetch(self, second: int, wanted: Mapping[Peer, Collection[ViewId]]) -> Parts:
        self._owed = {camera: call for camera, call in self._owed.items() if not call.done()}
        calls = {
            camera: camera.ask(BatchHolder.hand_over, second, set(views))
            for camera, views in wanted.items()
            if camera not in self._owed
        }
        wait(calls.values(), self._timeout_s)
        parts: Parts = {}
        for camera, call in calls.items():
            if not call.done():
                self._owed[camera] = call
            elif not call.exception():
                parts |= call.result()
        return parts
