"""A subject's views become one reading a second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pulseward.batches import TrackBatch, ViewId, ZoneBatch
from pulseward.breathing.area import below_face, in_core
from pulseward.breathing.counting import Count
from pulseward.breathing.view import ChestView, Evidence, pool
from pulseward.pulse.catalogue import build_method
from pulseward.pulse.method import Combiner, Estimate, Estimator
from pulseward.records import Breathing, Reading, RegionMap, Status, Waveform
from pulseward.settings import Settings
from pulseward.subjects.plan import VIEW_MEMORY_S, Place
from pulseward.subjects.zone_view import ZoneView
from pulseward.vitals import BREATHING_RATE

SEARCH_ELSEWHERE = (Breathing.NOT_SEEN, Breathing.NO_CHEST, Breathing.UNEVEN)  # as below a face seen from the side
HEARTBEAT_PM = 3.0  # a chest that moves this near to the heart's rate may be shaken by the heart alone


@dataclass(frozen=True, eq=False)
class GroupResult:
    """One second's readings, each view's own pulse wave, by which views are joined, and each zone's breathing."""

    readings: tuple[Reading, ...]
    waveforms: Mapping[ViewId, Waveform]
    breathing: Mapping[str, Count] = field(default_factory=dict)


@dataclass(eq=False)
class PersonView:
    """All that is remembered of one person in one camera."""

    pulse: Estimator
    face: int  # the one that `pulse` has been given
    chest: ChestView = field(default_factory=ChestView)


@dataclass(frozen=True, eq=False)
class _Face:
    """What one camera shows of a person in one second."""

    place: Place
    track: TrackBatch
    pulse: Estimate
    chest: Evidence


class SubjectGroup:
    """Estimates for any number of subjects. It owns their recent traces; after a crash they warm up again."""

    def __init__(self, settings: Settings) -> None:
        self._method = build_method(settings)
        chosen = settings.min_confidence
        self._min_confidence = self._method.min_confidence if chosen is None else chosen
        self._histories: dict[ViewId, tuple[int, object]] = {}
        self._combiners: dict[Place, tuple[int, Combiner]] = {}

    def step(self, second: int, tracks: Sequence[tuple[Place, TrackBatch | ZoneBatch]]) -> GroupResult:
        """Take all the faces and zones that this group's subjects have in `second`. Seconds must rise."""
        faces: dict[str, list[_Face]] = {}
        zones: dict[str, list[tuple[Place, ZoneBatch]]] = {}
        waveforms = {}
        for place, batch in sorted(tracks, key=lambda pair: pair[1].sighting.view):
            if isinstance(batch, ZoneBatch):
                zones.setdefault(place.subject, []).append((place, batch))
                continue
            face = self._see(second, place, batch)
            if face.pulse.waveform is not None:
                waveforms[batch.sighting.view] = face.pulse.waveform
            if not place.on_trial:
                faces.setdefault(place.subject, []).append(face)

        readings, breathing = [], {}
        for subject in dict.fromkeys((*faces, *zones)):
            views = faces.get(subject, [])
            seen = [view for view in views if view.track.samples]
            if subject in zones:
                reading, breathing[subject] = self._read_zone(second, seen, zones[subject])
            else:
                reading = self._read(second, seen) if seen else _without_face(second, views[0].place, views[0].track)
                reading = _with_breathing(reading, pool([view.chest for view in seen or views])[1])
            readings.append(reading)
        oldest = second - VIEW_MEMORY_S
        self._histories = {view: entry for view, entry in self._histories.items() if entry[0] >= oldest}
        self._combiners = {place: entry for place, entry in self._combiners.items() if entry[0] >= oldest}
        return GroupResult(tuple(readings), waveforms, breathing)

    def release(self, view: ViewId) -> Any:
        """Give up a view's history, for `adopt` in the group that has the view's new subject. None if there is none."""
        return self._histories.pop(view, (0, None))[1]

    def adopt(self, second: int, view: ViewId, history: object) -> None:
        self._histories[view] = second, history

    def _see(self, second: int, place: Place, track: TrackBatch) -> _Face:
        known = self.release(track.sighting.view)
        view = known if isinstance(known, PersonView) else PersonView(self._method.estimator(), track.face)
        if view.face != track.face:
            view.pulse, view.face = self._method.estimator(), track.face
        self.adopt(second, track.sighting.view, view)
        pulse = view.pulse.step(second, track.samples) if track.samples else Estimate(Status.HIDDEN)
        return _Face(place, track, pulse, _weigh_chest(second, place, track, view.chest))

    def _read(self, second: int, faces: Sequence[_Face]) -> Reading:
        """The heart's part of a reading."""
        place = faces[0].place
        combiner = self._combiners[place][1] if place in self._combiners else self._method.combiner()
        self._combiners[place] = second, combiner
        best, estimate = combiner.combine(second, [face.pulse for face in faces])
        track = faces[best].track
        status, bpm, confidence, window_s = estimate.status, None, 0.0, None
        if status is Status.OK and estimate.bpm is not None and estimate.confidence >= self._min_confidence:
            bpm, confidence = round(float(estimate.bpm), 1), round(float(estimate.confidence), 3)
            window_s = round(float(estimate.window_s or self._method.span_s), 2)
        elif status is Status.OK:
            status = estimate.doubt
        corners = track.samples.corners if track.samples else None
        regions = None if corners is None or estimate.kept is None else RegionMap(corners, estimate.kept)
        about = float(second), track.sighting.view.camera, place.subject
        reading = Reading(*about, status, bpm, confidence, track.sighting.box, estimate.waveform, regions)
        return replace(reading, window_s=window_s, stay=place.stay, **vars(estimate.beats))

    def _read_zone(
        self, second: int, faces: Sequence[_Face], zones: Sequence[tuple[Place, ZoneBatch]]
    ) -> tuple[Reading, Count]:
        """Each camera gives the chest below the face if that has a rate, and otherwise what it finds in the zone."""
        by_camera = {face.track.sighting.view.camera: face for face in faces}
        chests, searched = [face.chest for face in faces], []
        for place, batch in zones:
            view = self.release(batch.sighting.view) or ZoneView()
            self.adopt(second, batch.sighting.view, view)
            face = by_camera.get(batch.sighting.view.camera)
            view.extend(second, place, batch, face.track.motion.head if face and face.track.motion else None)
            if face is None:
                chests.append(view.search(place, batch))
                searched.append((view, batch))
            elif face.chest.count.status in SEARCH_ELSEWHERE:
                found = view.search(place, batch)
                chests += [found] if found.count.breaths_pm else []
        best, count = pool(chests)
        if faces:
            return _with_breathing(self._read(second, faces), count), count
        view, batch = searched[best]
        return _with_breathing(view.row(second, zones[0][0], batch, bool(count.breaths_pm)), count), count


def _without_face(second: int, place: Place, track: TrackBatch) -> Reading:
    sighting = track.sighting
    status = sighting.faceless or Status.HIDDEN
    return Reading(float(second), sighting.view.camera, place.subject, status, None, 0.0, sighting.box)


def _weigh_chest(second: int, place: Place, track: TrackBatch, chest: ChestView) -> Evidence:
    motion, sighting = track.motion, track.sighting
    if sighting.faceless is Status.UNCLEAR_WHO:
        return Evidence(Count(Breathing.UNCLEAR_WHO))
    if motion is None:
        return Evidence(Count(Breathing.MOVING if sighting.faceless else Breathing.WARMING_UP))
    chest.extend(second, motion)
    if place.on_trial or sighting.zone not in (None, place.subject):  # below a visitor's face lies the patient
        return Evidence(Count(Breathing.UNCLEAR_WHO))
    return chest.weigh(motion, partial(below_face, motion, motion.head) if motion.head else partial(in_core, motion))


def _with_breathing(reading: Reading, count: Count) -> Reading:
    if count.breaths_pm is None:
        return replace(reading, breathing=count.status)
    if reading.bpm and abs(reading.bpm - count.breaths_pm) <= HEARTBEAT_PM:
        return replace(reading, breathing=Breathing.NOT_SEEN)
    return replace(reading, breaths_pm=round(count.breaths_pm, BREATHING_RATE.decimals), breathing=Breathing.OK)
