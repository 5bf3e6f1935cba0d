"""One camera's side of the engine: frames in, a batch of colours and block motions out for each second."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from pulseward.batches import BodySighting, CameraBatch, Samples, Sighting, TrackBatch, ViewId, ZoneBatch
from pulseward.breathing.sampler import Bodies, Chest, MotionSampler, head_of
from pulseward.detectors.catalogue import open_detector
from pulseward.frame import Frame, Pyramid
from pulseward.layout import Layout, Polygon
from pulseward.motion import STEPS_HZ, BlockMotion
from pulseward.pulse.catalogue import build_method
from pulseward.records import Box, Floats
from pulseward.settings import Settings
from pulseward.sources.padding import PaddingFilter
from pulseward.tracking.bodies.zones import ZoneWatch
from pulseward.tracking.lookout import Lookout
from pulseward.tracking.people import Face, People, Person

CLOCK_SLACK_S = 1e-6  # a frame this near to a whole second counts as on it
AFTER_FACE_S = 10  # a track may go on for this long; later, pictures keep their own size, and padding is not looked for
MOST_STRETCH = 1.5  # a picture whose shape changes by more is another view, as from a camera that was turned


class CameraPipeline:
    """Owns the camera's tracks. They do not survive a crash: a successor starts at another `first_track`.

    Zones, masks and boxes are in pixels of the first frame, whatever size later frames have.
    """

    def __init__(self, name: str, settings: Settings, layout: Layout | None = None, first_track: int = 0) -> None:
        method = build_method(settings)
        self.name = name
        self._sampler = method.sampler(open_detector(settings.detector or method.detector, settings.detector_model))
        self._method = method
        self._layout = layout or Layout()
        self._motion = MotionSampler(self._layout)
        self._lookout: Lookout | None = None
        self._people = People()
        self._first_track, self._step = first_track, 0
        self._second = self._first_second = 0
        self._frames = 0
        self._spares = 0  # they are counted with the next frame, as they are if the source skips them
        self._time_s = -math.inf
        self._interval_s = 0.0
        self._padding = PaddingFilter()
        self._first_size = self._size = 0, 0  # the second is the one that the sampler is given
        self._face_second = -math.inf

    def push(self, frame: Frame) -> CameraBatch | None:
        """Take a frame. The first frame past a whole second returns that second's batch.

        A frame that is no later than the one before it is passed over. A second without frames has no batch.
        """
        if frame.time_s <= self._time_s:
            return None
        if frame.is_spare and self._method.skips_spare:
            self._spares += 1
            return None
        second = max(math.ceil(frame.time_s - CLOCK_SLACK_S), 1)
        batch = self._close() if second > self._second else None
        self._interval_s = frame.time_s - self._time_s if math.isfinite(self._time_s) else 0.0
        self._second, self._time_s, self._first_second = second, frame.time_s, self._first_second or second
        skipped, self._spares = frame.skipped + self._spares, 0
        self._frames += 1 + skipped
        has_faces = self._second - max(self._face_second, self._first_second) <= AFTER_FACE_S
        if not ((has_faces or self._padding.is_padded) and self._padding.is_repeat(frame, skipped)):
            self._sampler.push(self._at_steady_size(frame))
        self._look(frame)
        return batch

    def finish(self) -> CameraBatch | None:
        """At the end of the frames: the last second's batch, if the frames cover that second."""
        covered = self._second - self._time_s <= 1.5 * self._interval_s + CLOCK_SLACK_S
        return self._close() if covered else None

    def batches(self, frames: Iterable[Frame]) -> Iterator[CameraBatch]:
        """`push` all the frames, and `finish`."""
        yield from filter(None, map(self.push, frames))
        if batch := self.finish():
            yield batch

    def outlines(self) -> list[Floats]:
        """Of the bodies in the last step: (points, 2) each, in pixels. For drawing; they are no part of a batch."""
        return self._lookout.outlines() if self._lookout else []

    def set_frugal(self, frugal: bool) -> None:
        """While it is, new faces are searched for less often."""
        self._method.set_frugal(self._sampler, frugal)

    def _at_steady_size(self, frame: Frame) -> Frame:
        """While faces are followed, a frame of a new size is scaled to the old one, so that their tracks go on."""
        size = frame.width, frame.height
        if size == self._size:
            return frame
        if self._second - self._face_second <= AFTER_FACE_S and _same_shape(size, self._size):
            return frame.resized(*self._size)
        if not all(self._first_size):
            self._first_size = size
        self._size = size
        return frame

    def _in_first_size(self, samples: Samples) -> tuple[Box, Samples]:
        """The face's box, and its samples with their corners moved. They keep their own box, for the true size."""
        if self._size == self._first_size or not _same_shape(self._size, self._first_size):
            return samples.box, samples
        scale = [first / now for first, now in zip(self._first_size, self._size, strict=True)]
        box = Box(*(round(value * factor) for value, factor in zip(samples.box, 2 * scale, strict=True)))
        return box, samples if samples.corners is None else replace(samples, corners=samples.corners * scale)

    def _look(self, frame: Frame) -> None:
        """Bodies and breathing need only `STEPS_HZ` frames a second."""
        step = math.ceil((frame.time_s - CLOCK_SLACK_S) * STEPS_HZ)
        is_due, self._step = step > self._step, max(step, self._step)
        if self._lookout and not is_due:
            return
        pyramid = Pyramid(frame, self._first_size if _same_shape(self._size, self._first_size) else self._size)
        if self._lookout is None or self._lookout.size != pyramid.size:
            self._lookout = Lookout(self._layout, frame, pyramid, self._people)
        if is_due and self._lookout.push(step, frame, pyramid):
            self._motion.push(step, pyramid, self._lookout.room.light)

    def _close(self) -> CameraBatch | None:
        lookout, second, frames, self._frames = self._lookout, self._second, self._frames, 0
        if not frames or lookout is None:
            return None
        drained = {track: self._in_first_size(samples) for track, samples in self._sampler.drain().items()}
        if drained:
            self._face_second = second
        drained = {track: face for track, face in drained.items() if not self._layout.is_masked(face[0].centre)}
        faces = {
            track: Face(box, head_of(box, samples), samples.times_s[0], samples.times_s[-1])
            for track, (box, samples) in drained.items()
        }
        hints = self._method.drain_hints(self._sampler)
        people = {person: lookout.zone_of(second, person) for person in lookout.close(second, faces, hints)}
        chests = {person.number: _chest(second, person, zone, faces) for person, zone in people.items()}
        bodies = {name: Bodies(*zone.masks(second, lookout.bodies)) for name, zone in lookout.zones.items()}
        of_people, of_zones = self._motion.drain(second, {key: each for key, each in chests.items() if each}, bodies)
        if lookout.blindness:
            return CameraBatch(self.name, second, frames, (), (), lookout.blindness, tuple(self._layout.zones))
        self._method.aim(self._sampler, lookout.faceless_boxes(second, people))
        tracks = []
        for person, zone in people.items():
            faceless = person.why_faceless(second)
            sighting = Sighting(self._view(person.number), person.box, zone, self._layout.room, faceless)
            samples = None if faceless else drained[person.track][1]
            tracks.append(TrackBatch(sighting, samples, of_people.get(person.number), person.track))
        zones = (self._zone_batch(name, lookout.zones[name], motion) for name, motion in of_zones.items())
        return CameraBatch(self.name, second, frames, tuple(tracks), tuple(zones))

    def _zone_batch(self, name: str, watch: ZoneWatch, motion: BlockMotion) -> ZoneBatch:
        view = ViewId(self.name, -1 - list(self._layout.zones).index(name))
        bodies = tuple(
            BodySighting(self._view(body.number), where, came) for body, where, came in watch.report(self._second)
        )
        box = _box_around(self._layout.zones[name])
        return ZoneBatch(name, Sighting(view, box, name, self._layout.room, None, bodies, watch.has_hint), motion)

    def _view(self, number: int) -> ViewId:
        return ViewId(self.name, self._first_track + number)


def _chest(second: int, person: Person, zone: str | None, faces: Mapping[int, Face]) -> Chest | None:
    """None where a faceless person's breathing is not looked for: they move, or their zone's own grid finds it."""
    if person.seen == second:
        return Chest(faces[person.track].head, None, zone)
    if person.body is None or person.body.is_awake or zone or person.unclear_since:
        return None
    return Chest(None, person.body.mask if person.has_moved_unseen else None, zone)


def _box_around(polygon: Polygon) -> Box:
    across, down = ([round(value) for value in values] for values in zip(*polygon, strict=True))
    return Box(min(across), min(down), max(across) - min(across), max(down) - min(down))


def _same_shape(size: tuple[int, int], other: tuple[int, int]) -> bool:
    return 1 / MOST_STRETCH <= size[0] * other[1] / (size[1] * other[0]) <= MOST_STRETCH
