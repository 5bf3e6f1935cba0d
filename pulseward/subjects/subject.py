"""A subject's views become one reading a second."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pulseward.batches import TrackBatch, ViewId
from pulseward.pulse.catalogue import build_method
from pulseward.pulse.method import Combiner, Estimate, Estimator
from pulseward.records import Reading, RegionMap, Status, Waveform
from pulseward.settings import Settings
from pulseward.subjects.plan import VIEW_MEMORY_S, Place


@dataclass(frozen=True, eq=False)
class GroupResult:
    """One second's readings, and each view's own pulse wave, by which the registry joins views."""

    readings: tuple[Reading, ...]
    waveforms: Mapping[ViewId, Waveform]


class SubjectGroup:
    """Estimates for any number of subjects. It owns their recent traces; after a crash they warm up again."""

    def __init__(self, settings: Settings) -> None:
        self._method = build_method(settings)
        chosen = settings.min_confidence
        self._min_confidence = self._method.min_confidence if chosen is None else chosen
        self._estimators: dict[ViewId, tuple[int, Estimator]] = {}
        self._combiners: dict[Place, tuple[int, Combiner]] = {}

    def step(self, second: int, tracks: Sequence[tuple[Place, TrackBatch]]) -> GroupResult:
        """Take all the tracks that this group's subjects have in `second`. Seconds must rise."""
        views: dict[Place, list[tuple[TrackBatch, Estimate]]] = {}
        waveforms = {}
        for place, track in sorted(tracks, key=lambda pair: pair[1].sighting.view):
            view = track.sighting.view
            estimator = self.release(view) or self._method.estimator()
            self.adopt(second, view, estimator)
            estimate = estimator.step(second, track.samples)
            if estimate.waveform is not None:
                waveforms[view] = estimate.waveform
            if not place.on_trial:
                views.setdefault(place, []).append((track, estimate))
        readings = tuple(self._read(second, place, seen) for place, seen in views.items())
        oldest = second - VIEW_MEMORY_S
        self._estimators = {view: entry for view, entry in self._estimators.items() if entry[0] >= oldest}
        self._combiners = {place: entry for place, entry in self._combiners.items() if entry[0] >= oldest}
        return GroupResult(readings, waveforms)

    def release(self, view: ViewId) -> Estimator | None:
        """Give up a view's history, for `adopt` in the group that has the view's new subject."""
        return self._estimators.pop(view, (0, None))[1]

    def adopt(self, second: int, view: ViewId, estimator: Estimator) -> None:
        self._estimators[view] = second, estimator

    def _read(self, second: int, place: Place, views: Sequence[tuple[TrackBatch, Estimate]]) -> Reading:
        combiner = self._combiners[place][1] if place in self._combiners else self._method.combiner()
        self._combiners[place] = second, combiner
        best, estimate = combiner.combine(second, [estimate for _, estimate in views])
        track = views[best][0]
        status, bpm, confidence, window_s = estimate.status, None, 0.0, None
        if status is Status.OK and estimate.bpm is not None and estimate.confidence >= self._min_confidence:
            bpm, confidence = round(float(estimate.bpm), 1), round(float(estimate.confidence), 3)
            window_s = round(float(estimate.window_s or self._method.span_s), 2)
        elif status is Status.OK:
            status = estimate.doubt
        corners = track.samples.corners
        regions = None if corners is None or estimate.kept is None else RegionMap(corners, estimate.kept)
        about = float(second), track.sighting.view.camera, place.subject
        return Reading(
            *about, status, bpm, confidence, track.sighting.box, estimate.waveform, regions, window_s, place.stay
        )
