"""The whole engine in one process. The actors make the same calls in the same order, and get the same readings."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from pulseward.batches import CameraBatch, ViewId
from pulseward.frame import Frame, Pixels
from pulseward.layout import Layout
from pulseward.pipeline import CameraPipeline
from pulseward.pulse.catalogue import skipping_for
from pulseward.records import Join, Presence, Reading, Waveform, ZoneState, of_each_zone
from pulseward.settings import Settings
from pulseward.sources.files.opening import read_frames
from pulseward.sources.given import given_frames
from pulseward.subjects.presence import Occupancies
from pulseward.subjects.registry import Registry
from pulseward.subjects.subject import SubjectGroup


class Engine:
    """Turns the batches of any number of cameras into readings, second by second."""

    def __init__(self, settings: Settings) -> None:
        self._registry = Registry()
        self._subjects = SubjectGroup(settings)
        self._occupancies = Occupancies()
        self._waveforms: Mapping[ViewId, Waveform] = {}
        self._zones: tuple[ZoneState, ...] = ()

    def step(self, second: int, batches: Sequence[CameraBatch]) -> tuple[tuple[Reading, ...], tuple[Join, ...]]:
        """Take every camera's batch of `second`; give that second's readings, and the joins that were made."""
        sightings = [track.sighting for batch in batches for track in batch.tracks]
        plan = self._registry.assign(second, sightings, self._waveforms)
        outcome = self._subjects.step(second, plan.placed(batches))
        self._waveforms = outcome.waveforms
        views = (zone.sighting for batch in batches for zone in batch.zones)
        names = [*self.presence, *(name for batch in batches for name in batch.unseen_zones)]
        self._zones = of_each_zone(names, self._occupancies.step(second, views, plan, outcome.breathing))
        return plan.completed(outcome.readings, self._zones), plan.joins

    @property
    def zones(self) -> tuple[ZoneState, ...]:
        """The state of each zone that a camera has had, at the last `step`."""
        return self._zones

    @property
    def presence(self) -> Mapping[str, Presence]:
        """Of each of the `zones`. It is unknown while none of its cameras can see it."""
        return {zone.subject: zone.presence for zone in self._zones}


def analyze_frames(
    frames: Iterable[Frame | tuple[float, Pixels]],
    settings: Settings | None = None,
    *,
    camera: str = "camera",
    layout: Layout | None = None,
) -> Iterator[Reading]:
    """Readings from your own frames, each a `Frame` or a pair of its capture time in seconds and its pixels."""
    settings = settings or Settings()
    pipeline, engine = CameraPipeline(camera, settings, layout), Engine(settings)
    for batch in pipeline.batches(given_frames(frames)):
        yield from engine.step(batch.second, [batch])[0]


def analyze(
    video: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    fps: float | None = None,
    layout: Layout | None = None,
) -> Iterator[Reading]:
    """Readings for every face in a video file or a folder of pictures. `fps` replaces the file's own times."""
    frames = read_frames(video, fps, skipping=skipping_for(settings or Settings()))
    return analyze_frames(frames, settings, camera=Path(video).stem, layout=layout)
