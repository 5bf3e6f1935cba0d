"""A subject's views become one reading a second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pulseward.batches import TrackBatch, ViewId, ZoneBatch
from pulseward.breathing.area import below_face
from pulseward.breathing.counting import Count
from pulseward.breathing.view import ChestView, Evidence, pool
from pulseward.pulse.catalogue import build_method
from pulseward.pulse.method import Combiner, Estimate, Estimator
from pulseward.records import Breathing, Presence, Reading, RegionMap, Status, Waveform, ZoneState
from pulseward.settings import Settings
from pulseward.subjects import presence
from pulseward.subjects.plan import VIEW_MEMORY_S, Place
from pulseward.subjects.zone_view import ZoneView
from pulseward.vitals import BREATHING_RATE

HEARTBEAT_PM = 3.0  # a chest that moves this near to the heart's rate may be shaken by the heart alone


@dataclass(frozen=True, eq=False)
class GroupResult:
    """One second's readings, each view's own pulse wave, by which the registry joins views, and who is in the zones."""

    readings: tuple[Reading, ...]
    waveforms: Mapping[ViewId, Waveform]
    zones: tuple[ZoneState, ...] = ()


@dataclass(eq=False)
class FaceView:
    """All that is remembered of one face."""

    pulse: Estimator
    chest: ChestView = field(default_factory=ChestView)


@dataclass(frozen=True, eq=False)
class _Face:
    """What a face that speaks for its subject shows in one second."""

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

        readings, states = [], []
        for subject in dict.fromkeys((*faces, *zones)):
            seen = faces.get(subject, [])
            if subject in zones:
                reading, state = self._read_zone(second, seen, zones[subject])
                states.append(ZoneState(subject, state))
            else:
                reading = _with_breathing(self._read(second, seen), pool([face.chest for face in seen])[1])
            readings += [reading] if reading else []
        oldest = second - VIEW_MEMORY_S
        self._histories = {view: entry for view, entry in self._histories.items() if entry[0] >= oldest}
        self._combiners = {place: entry for place, entry in self._combiners.items() if entry[0] >= oldest}
        return GroupResult(tuple(readings), waveforms, tuple(states))

    def release(self, view: ViewId) -> Any:
        """Give up a view's history, for `adopt` in the group that has the view's new subject. None if there is none."""
        return self._histories.pop(view, (0, None))[1]

    def adopt(self, second: int, view: ViewId, history: object) -> None:
        self._histories[view] = second, history

    def _see(self, second: int, place: Place, track: TrackBatch) -> _Face:
        known = self.release(track.sighting.view)
        view = known if isinstance(known, FaceView) else FaceView(self._method.estimator())
        self.adopt(second, track.sighting.view, view)
        return _Face(place, track, view.pulse.step(second, track.samples), _weigh_chest(second, place, track, view))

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
        corners = track.samples.corners
        regions = None if corners is None or estimate.kept is None else RegionMap(corners, estimate.kept)
        about = float(second), track.sighting.view.camera, place.subject
        reading = Reading(*about, status, bpm, confidence, track.sighting.box, estimate.waveform, regions)
        return replace(reading, window_s=window_s, stay=place.stay, **vars(estimate.beats))

    def _read_zone(
        self, second: int, faces: Sequence[_Face], zones: Sequence[tuple[Place, ZoneBatch]]
    ) -> tuple[Reading | None, Presence]:
        """Each camera gives the chest below the face if it sees that, and otherwise what it finds in the zone."""
        by_camera = {face.track.sighting.view.camera: face for face in faces}
        chests, faceless, opinions = [face.chest for face in faces], [], []
        for place, batch in zones:
            known, face = self.release(batch.sighting.view), by_camera.get(batch.sighting.view.camera)
            view = known if isinstance(known, ZoneView) else ZoneView(second)
            self.adopt(second, batch.sighting.view, view)
            if face:
                evidence = face.chest
                view.see_face(second, place, batch, face.track, evidence.count)
            else:
                evidence = view.search(second, place, batch)
                chests.append(evidence)
                faceless.append((view, batch))
            opinions.append(view.watch(second, place, batch, evidence.count, bool(faces)))
        place, state, (best, count) = zones[0][0], presence.combine(opinions), pool(chests)
        if faces:
            return _with_breathing(self._read(second, faces), count), state
        if place.row:
            return _with_breathing(place.row, count), state
        if state is not Presence.OCCUPIED:
            return None, state
        view, batch = faceless[best]
        camera, box, stay = batch.sighting.view.camera, view.box or batch.sighting.box, view.stay
        row = Reading(float(second), camera, place.subject, Status.HIDDEN, None, 0.0, box, stay=stay)
        return _with_breathing(row, count), state


def _weigh_chest(second: int, place: Place, track: TrackBatch, view: FaceView) -> Evidence:
    motion = track.motion
    if motion is None or (head := motion.head) is None:
        return Evidence(Count(Breathing.WARMING_UP))
    view.chest.extend(second, motion)
    if place.on_trial or track.sighting.zone not in (None, place.subject):  # below a visitor's face lies the patient
        return Evidence(Count(Breathing.UNCLEAR_WHO))
    return view.chest.weigh(motion, lambda: below_face(motion, head))


def _with_breathing(reading: Reading, count: Count) -> Reading:
    if count.breaths_pm is None:
        return replace(reading, breathing=count.status)
    if reading.bpm and abs(reading.bpm - count.breaths_pm) <= HEARTBEAT_PM:
        return replace(reading, breathing=Breathing.NOT_SEEN)
    return replace(reading, breaths_pm=round(count.breaths_pm, BREATHING_RATE.decimals), breathing=Breathing.OK)
