"""The camera's side of the default method."""

from __future__ import annotations

from pulseward.batches import Samples
from pulseward.detectors.detector import Detector
from pulseward.frame import Frame
from pulseward.pulse.default.camera.background import Background
from pulseward.pulse.default.camera.regions import Surroundings, gather
from pulseward.pulse.default.camera.tracker import Tracker

SMALLEST_FRAME_PX = 16  # no face fits in a frame with a shorter side


class SkinSampler:
    def __init__(self, detector: Detector) -> None:
        self._tracker = Tracker(detector)
        self._layout: object = None
        self._newest: tuple[Frame, Background] | None = None

    def push(self, frame: Frame) -> None:
        if min(frame.width, frame.height) < SMALLEST_FRAME_PX:
            return
        layout = [(plane.pixels.shape, plane.pixels.dtype) for plane in frame.planes]
        if self._newest and layout == self._layout:
            background = self._newest[1]
        else:  # the first frame, or a camera that came back with another size or format
            self._layout, background = layout, Background(frame)
        self._newest = frame, background
        self._tracker.push(frame)
        if self._tracker.tracks:
            background.push(frame)

    def drain(self) -> dict[int, Samples]:
        tracks = self._tracker.tracks
        if self._newest is None:
            return {}
        frame, background = self._newest
        light = background.drain(frame.colour_matrix, [track.placement for track in tracks.values()])
        samples = {}
        for key, track in tracks.items():
            if track.shots:
                others = [other.placement for other in tracks.values() if other is not track and other.visible]
                samples[key] = gather(track, Surroundings(frame, others, *light))
                track.shots = []
        return samples
