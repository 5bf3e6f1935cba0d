"""One camera's side of the engine: frames in, a batch of colours out for each second."""

from __future__ import annotations

import math

from pulseward.batches import CameraBatch, Sighting, TrackBatch, ViewId
from pulseward.detectors.catalogue import open_detector
from pulseward.frame import Frame
from pulseward.layout import Layout
from pulseward.pulse.catalogue import build_method
from pulseward.settings import Settings

CLOCK_SLACK_S = 1e-6  # a frame this near to a whole second counts as on it


class CameraPipeline:
    """Owns the camera's tracks. They do not survive a crash: a successor starts at another `first_track`."""

    def __init__(self, name: str, settings: Settings, layout: Layout | None = None, first_track: int = 0) -> None:
        method = build_method(settings)
        self.name = name
        self._sampler = method.sampler(open_detector(settings.detector or method.detector, settings.detector_model))
        self._layout = layout or Layout()
        self._first_track = first_track
        self._second = 0
        self._frames = 0
        self._time_s = -math.inf
        self._interval_s = 0.0

    def push(self, frame: Frame) -> CameraBatch | None:
        """Take a frame. The first frame past a whole second returns that second's batch.

        A frame that is no later than the one before it is passed over. A second without frames has no batch.
        """
        if frame.time_s <= self._time_s:
            return None
        second = max(math.ceil(frame.time_s - CLOCK_SLACK_S), 1)
        batch = self._close() if second > self._second else None
        self._interval_s = frame.time_s - self._time_s if math.isfinite(self._time_s) else 0.0
        self._second, self._time_s = second, frame.time_s
        self._frames += 1
        self._sampler.push(frame)
        return batch

    def finish(self) -> CameraBatch | None:
        """At the end of the frames: the last second's batch, if the frames cover that second."""
        covered = self._second - self._time_s <= 1.5 * self._interval_s + CLOCK_SLACK_S
        return self._close() if covered else None

    def _close(self) -> CameraBatch | None:
        if not self._frames:
            return None
        tracks = []
        for track, samples in self._sampler.drain().items():
            centre = samples.box.centre
            if not self._layout.is_masked(centre):
                view = ViewId(self.name, self._first_track + track)
                sighting = Sighting(view, samples.box, self._layout.zone_at(centre), self._layout.room)
                tracks.append(TrackBatch(sighting, samples))
        frames, self._frames = self._frames, 0
        return CameraBatch(self.name, self._second, frames, tuple(tracks))
