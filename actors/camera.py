"""The camera actors. Pixels stay here. Each call measures about one second, whose colours wait for the subject actors.

The caller keeps several calls waiting, so a camera never idles and never runs far ahead. OpenCV and PyAV are
imported by the actors only, not by those who name them.
"""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from actors.effort import Effort, Thinning, Workload
from actors.handover import BatchHolder, Outline
from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.layout import Layout
from pulseward.pulse.catalogue import skipping_for
from pulseward.settings import Settings
from pulseward.sources.decode.spare import ENOUGH_FPS
from pulseward.sources.live.session_clock import Epoch, SessionClock
from pulseward.sources.spec import SourceSpec
from storage.records import LIVE, CameraHealth

if TYPE_CHECKING:
    from pulseward.batches import CameraBatch
    from pulseward.frame import Frame
    from pulseward.pipeline import CameraPipeline
    from pulseward.sources.live.feed import LiveFeed

ENDED, SHED = "ended", "shed"
WHY_SHED = "Its machine is overloaded. It comes back when there is room."
REPORT_EVERY_S = 1.25  # at the least, also while no frame comes
PAUSE_S = 0.35  # between bursts of tracking, at the most;
PAUSE_SHARE = 0.35  # and this share of the lag that the camera is allowed,
PAUSE_PIXELS = 20_000_000  # and the time in which this many pixels gather
CLOSING_S = 0.1  # a pause ends this long after a whole second, so that its batch does not wait
LONGEST_STEP_S = 0.25  # a longer one between frames is not footage that was measured
ROUNDING_S = 1e-3
TRACKS_PER_GENERATION = 10**12  # keeps a restarted camera's tracks apart from its predecessor's

Footage: TypeAlias = "Callable[[float], Iterator[Frame]]"  # the frames from a time on; it can be pickled


@dataclass(frozen=True)
class CameraTask:
    """What any camera actor is to measure."""

    camera: str
    settings: Settings
    layout: Layout
    until_s: float = math.inf
    held_s: int = 1  # how many batches the actor keeps for the subject actors

    def is_done_with(self, frame: Frame) -> bool:
        """Whether the frame lies past the end by more than a rounding error, and so has closed the last second."""
        return frame.time_s > self.until_s + ROUNDING_S

    def pipeline(self, generation: int) -> CameraPipeline:
        from pulseward.pipeline import CameraPipeline

        return CameraPipeline(self.camera, self.settings, self.layout, generation * TRACKS_PER_GENERATION)


@dataclass(frozen=True)
class Report:
    health: CameraHealth
    outline: Outline | None = None  # of the batch that the actor now holds
    notes: tuple[str, ...] = ()  # live: trouble that still holds; replay: warnings, each given once
    effort: Effort = Effort.FULL
    workload: Workload | None = None  # of a live camera


class CameraActor(BatchHolder):
    """A live camera. Its tracks do not survive a crash; what it has recorded does."""

    def __init__(self, task: CameraTask, generation: int, spec: SourceSpec, recording: Path | None) -> None:
        from pulseward.sources.live.feed import LiveFeed
        from pulseward.sources.recording.writer import CameraWriter

        super().__init__(task.held_s)
        self._task, self._pipeline = task, task.pipeline(generation)
        self._opened, self._watching = ExitStack(), ExitStack()
        # A recording holds every frame, and is replayed with every search.
        self._skipping = None if recording else skipping_for(task.settings)
        self._new_feed = partial(LiveFeed, spec, skipping=self._skipping)
        self._feed: LiveFeed | None = None
        self._clock: SessionClock | None = None
        self._writer = self._opened.enter_context(CameraWriter(recording, task.camera)) if recording else None
        self._effort, self._thinning = Effort.FULL, Thinning()
        self._measuring_s = self._footage_s = self._time_s = 0.0
        self._earlier_counts = 0, 0, 0  # frames, drops and errors of the feeds before this one
        self._notes: tuple[str, ...] = ()
        self._pause_s, self._longest_pause_s = 0.0, min(PAUSE_S, PAUSE_SHARE * spec.max_lag_s)
        self._state, self._faces, self._ended = "", 0, False

    def advance(self, epoch: Epoch) -> Report:
        """Measure until a second is complete, the camera comes to life, or it is time to report anyway."""
        clock = self._clock = self._clock or SessionClock(epoch)
        clock.follow(epoch)
        if (effort := self._effort) is Effort.SHED:
            return self._rest()
        self._pipeline.set_frugal(effort >= Effort.FEWER_SEARCHES and not self._writer)
        feed = self._feed = self._feed or self._watching.enter_context(self._new_feed(clock))
        deadline_s, batch = time.monotonic() + REPORT_EVERY_S, None
        while not (batch or self._ended) and (left_s := deadline_s - time.monotonic()) > 0:
            if frame := feed.get(0) or self._after_pause(feed, left_s):
                batch = self._measure(frame, effort)
                if self._state != LIVE:
                    break
            elif feed.ended:
                batch, self._ended = self._pipeline.finish(), True
        health = feed.health()
        # A file's last frames may still be waiting when its feed has ended.
        self._state = ENDED if self._ended else LIVE if health.state == ENDED else health.state.value
        self._faces = batch.faces if batch else self._faces if self._state == LIVE else 0
        shown = CameraHealth(self._task.camera, self._state, health.detail, health.fps, *self._counts(), self._faces)
        work = Workload(time.monotonic(), feed.decoding_s, self._measuring_s, time.process_time(), self._footage_s)
        return Report(shown, self.hold(batch) if batch else None, self._notes, effort, work)

    def set_effort(self, effort: Effort) -> None:
        """The run calls this as a peer, so that it does not wait behind the calls of `advance`."""
        self._effort = effort
        if self._skipping:
            self._skipping.least_fps = min(effort.least_fps, ENOUGH_FPS)

    def close(self) -> None:
        """Hand the device back."""
        with self._opened:
            self._watching.close()

    def _measure(self, frame: Frame, effort: Effort) -> CameraBatch | None:
        began_s, batch = time.monotonic(), None
        self._footage_s += min(frame.time_s - self._time_s, LONGEST_STEP_S)
        self._time_s = frame.time_s
        if self._thinning.keeps(frame.time_s, effort.least_fps):
            self._record(frame)
            batch = self._pipeline.push(frame)
            self._ended = self._task.is_done_with(frame)
        self._measuring_s += time.monotonic() - began_s
        return batch

    def _rest(self) -> Report:
        """A shed camera is disconnected, since decoding is most of its cost."""
        self._earlier_counts, self._feed, self._state = self._counts(), None, SHED
        self._watching.close()
        health = CameraHealth(self._task.camera, SHED, WHY_SHED, 0.0, *self._earlier_counts)
        time.sleep(REPORT_EVERY_S)
        return Report(health, None, self._notes, Effort.SHED)

    def _counts(self) -> tuple[int, int, int]:
        if self._feed is None:
            return self._earlier_counts
        (frames, dropped, errors), health = self._earlier_counts, self._feed.health()
        return frames + health.frames, dropped + health.dropped, errors + health.errors

    def _after_pause(self, feed: LiveFeed, left_s: float) -> Frame | None:
        """Frames are left to gather: tracking several in a row takes about a quarter less CPU than waking for each."""
        until_closed_s = math.floor(self._time_s) + 1 + CLOSING_S - feed.now_s()
        pause_s = min(self._pause_s, left_s, max(until_closed_s, 0.0)) if self._state == LIVE else 0.0
        time.sleep(pause_s)
        if frame := feed.get(left_s - pause_s):
            pixels_per_s = frame.width * frame.height * max(feed.health().fps, 1)
            self._pause_s = min(self._longest_pause_s, PAUSE_PIXELS / pixels_per_s)
        return frame

    def _record(self, frame: Frame) -> None:
        try:
            if self._writer:
                self._writer.write(frame)
                frame.is_spare = False  # a recording does not keep the mark
        except PulsewardError as error:
            self._writer, self._notes = None, (str(error),)


class FootageActor(BatchHolder):
    """A camera that is replayed or simulated. It waits for its caller, and drops nothing."""

    def __init__(self, task: CameraTask, generation: int, footage: Footage, from_s: float) -> None:
        super().__init__(task.held_s)
        self._task, self._pipeline = task, task.pipeline(generation)
        self._frames = footage(from_s)
        self._count, self._ended = 0, False

    def advance(self) -> Report:
        """The next second that has frames."""
        batch = None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PulsewardWarning)
            while not (batch or self._ended):
                frame = next(self._frames, None)
                batch = self._pipeline.push(frame) if frame else self._pipeline.finish()
                self._ended = frame is None or self._task.is_done_with(frame)
        frames, faces = (batch.frames, batch.faces) if batch else (0, 0)
        self._count += frames
        state = ENDED if self._ended else LIVE
        notes = tuple(str(each.message) for each in caught if each.category is PulsewardWarning)
        outline = self.hold(batch) if batch else None
        return Report(CameraHealth(self._task.camera, state, "", frames, self._count, faces=faces), outline, notes)
