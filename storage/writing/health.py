"""Stores each camera's health as spans of one state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from storage.records import CameraHealth, WriteBatch
from storage.schema import camera_health

SPAN_S = 60  # the longest span that is stored
COUNTERS = ("frames", "dropped", "errors")
SECOND = timedelta(seconds=1)

_NEWEST = (camera_health.c.ended_at == sa.bindparam("last_at"), camera_health.c.session == sa.bindparam("session"))
_SELECT, _DELETE = sa.select(camera_health).where(*_NEWEST), camera_health.delete().where(*_NEWEST)
_INSERT = camera_health.insert()


@dataclass(frozen=True)
class CameraSpan:
    """A camera in one state. `fps` is the mean, and the counts are those of this span alone."""

    ended_at: datetime
    session: int
    camera: str
    started_at: datetime
    state: str
    detail: str
    fps: float
    frames: int
    dropped: int
    errors: int

    @property
    def seconds(self) -> float:
        return (self.ended_at - self.started_at).total_seconds()

    def runs_into(self, later: CameraSpan) -> bool:
        return self.state == later.state and self.ended_at == later.started_at

    def extended(self, later: CameraSpan) -> CameraSpan:
        fps = (self.fps * self.seconds + later.fps * later.seconds) / (self.seconds + later.seconds)
        counts = (self.frames + later.frames, self.dropped + later.dropped, self.errors + later.errors)
        about = (self.session, self.camera, self.started_at, self.state, later.detail)
        return CameraSpan(later.ended_at, *about, fps, *counts)


def storable(health: CameraHealth) -> CameraHealth:
    """With Python's own types, whatever the source counted in."""
    fps = float(health.fps) if math.isfinite(health.fps) else 0.0
    counts = (int(getattr(health, name)) for name in (*COUNTERS, "faces"))
    return CameraHealth(health.camera, str(health.state), health.detail, fps, *counts)


def stored_seconds(
    started_at: datetime, last_at: datetime, batches: Sequence[WriteBatch]
) -> Iterator[tuple[WriteBatch, datetime, datetime]]:
    """Each batch with its start and end. Seconds are shorter after the clock was set back."""
    for batch in batches:
        end = started_at + timedelta(seconds=batch.offset_s)
        yield batch, max(end - SECOND, last_at), end
        last_at = end


def store_health(
    connection: sa.Connection,
    session: int,
    started_at: datetime,
    last_at: datetime,
    before: Sequence[CameraHealth],
    batches: Sequence[WriteBatch],
) -> None:
    """Extend the spans that end at `last_at`, when the cameras were as in `before`, by batches of later seconds."""
    newest = {"last_at": last_at, "session": session}
    growing = {row.camera: CameraSpan(*row) for row in connection.execute(_SELECT, newest)}
    previous = {health.camera: health for health in before}
    complete = []
    for batch, start, end in stored_seconds(started_at, last_at, batches):
        for camera, health in {each.camera: storable(each) for each in batch.cameras}.items():
            counts = (_increase(previous.get(camera), health, name) for name in COUNTERS)
            span = CameraSpan(end, session, camera, start, health.state, health.detail, health.fps, *counts)
            if last := growing.get(camera):
                if last.runs_into(span) and last.seconds < SPAN_S:
                    span = last.extended(span)
                else:
                    complete.append(last)
            growing[camera], previous[camera] = span, health
    if growing:
        connection.execute(_DELETE, newest)
        connection.execute(_INSERT, [vars(span) for span in (*complete, *growing.values())])


def _increase(before: CameraHealth | None, now: CameraHealth, counter: str) -> int:
    """A restarted camera counts from zero again."""
    count, earlier = getattr(now, counter), getattr(before, counter, 0)
    return int(count - earlier if count >= earlier else count)
