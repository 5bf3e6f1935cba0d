"""The camera's side of the default method."""

from __future__ import annotations

from pulseward.batches import Samples
from pulseward.detectors.detector import Detector
from pulseward.frame import Frame
from pulseward.pulse.default.camera.background import Background
from pulseward.pulse.default.camera.regions import Surroundings, gather
from pulseward.pulse.default.camera.skin import SkinModel
from pulseward.tracking.faces.tracker import Tracker

SMALLEST_FRAME_PX = 16  # no face fits in a frame with a shorter side
# Frames are tracked in bursts, in which a still face takes one step. Long ones blur irregular beats a little,
# so they are for a crowd, an empty room and an overloaded machine.
SHORT_BURST_S, LONG_BURST_S = 0.045, 0.085
CROWD = 4  # faces
FRUGAL_SLOWDOWN = 4.0  # of the searches


class SkinSampler:
    def __init__(self, detector: Detector) -> None:
        self.frugal = False
        self.tracker = Tracker(detector)
        self._skins: dict[int, SkinModel] = {}  # by track
        self._storage: object = None
        self._newest: tuple[Frame, Background] | None = None  # as of the last burst
        self._burst: list[Frame] = []

    def push(self, frame: Frame) -> None:
        if min(frame.width, frame.height) < SMALLEST_FRAME_PX:
            return
        is_new = frame.storage != self._storage  # the first frame, or a camera that came back in another size or format
        burst_s = SHORT_BURST_S if 0 < len(self.tracker.tracks) < CROWD and not self.frugal else LONG_BURST_S
        if self._newest and (is_new or frame.time_s - self._newest[0].time_s > burst_s):
            self._track_burst()
        self._burst.append(frame)
        if is_new:
            self._storage, self._newest = frame.storage, (frame, Background(frame))
            self._skins = {}  # colours in other channels cannot be compared with those before
            self._track_burst()

    def _track_burst(self) -> None:
        if self._newest and self._burst:
            frames, background, self._burst = self._burst, self._newest[1], []
            self._newest = frames[-1], background
            self.tracker.push(*frames, slowdown=FRUGAL_SLOWDOWN if self.frugal else 1.0)
            for frame in frames if self.tracker.tracks else ():
                background.push(frame)

    def drain(self) -> dict[int, Samples]:
        self._track_burst()
        tracks = self.tracker.tracks
        if self._newest is None or not tracks:
            return {}
        frame, background = self._newest
        light = background.drain(frame.colour_matrix, [track.placement for track in tracks.values()])
        self._skins = {key: self._skins.get(key) or SkinModel() for key in tracks}
        samples = {}
        for key, track in tracks.items():
            if track.shots:
                others = [other.placement for other in tracks.values() if other is not track and other.visible]
                samples[key] = gather(track, self._skins[key], Surroundings(frame, others, *light))
                track.shots = []
        return samples
