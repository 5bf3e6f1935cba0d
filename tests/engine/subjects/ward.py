"""A made-up ward without pictures: people, the tracks that cameras would give them, and the rows and alerts."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from pulseward import Box, Reading, Status, Waveform
from pulseward.alerts.watcher import AlertWatcher
from pulseward.batches import Sighting, ViewId
from pulseward.subjects.registry import Registry
from storage.records import WriteBatch

PILLOW, TURNED, BEDSIDE, FOOT, DOOR, WINDOW = (Box(x, 0, 80, 100) for x in (0, 90, 300, 500, 1000, 1200))
BED_ENDS_X = 800
RESUME_S, WARM_UP_S, WAVE_HZ = 10, 5, 20
RATES = {"ann": 125.0, "bob": 68.0, "cy": 92.0}  # far enough apart to tell from a row whose it is


@dataclass
class Track:
    view: ViewId
    first: int
    seen: int


class Ward:
    """The cameras `a` and `b` have the zone `bed`, and `hall` has none. People in `faint` show no pulse."""

    def __init__(self, rules=(), epoch_s=0.0):
        self.second, self.faint = 0, set()
        self.batches, self.events = [], []
        self.speakers = []  # for each second, the person and sighting of each view that spoke for the bed, and its stay
        self._registry, self._watcher = Registry(), AlertWatcher(rules, epoch_s)
        self._tracks, self._numbers, self._waves = {}, count(), {}

    def break_track(self, person, camera="a"):
        self._tracks.pop((person, camera), None)

    def run(self, seconds, faults=None, **people):
        """Each person has a box in camera `a`, or a box for each camera. Gives the bed's rows of these seconds."""
        boxes = {
            (person, camera): box
            for person, where in people.items()
            for camera, box in (where if isinstance(where, dict) else {"a": where}).items()
        }
        for _ in range(seconds):
            self._step(boxes, faults)
        return [row for batch in self.batches[-seconds:] for row in batch.readings if row.subject == "bed"]

    def _step(self, boxes, faults):
        self.second += 1
        faces = [(person, self._sight(person, camera, box)) for (person, camera), box in boxes.items()]
        rows, joins, speakers = [], (), []
        if faces or not faults:  # a run does not step the engine while no camera delivers
            plan = self._registry.assign(self.second, [sighting for _, sighting in faces], self._waves)
            views = {}
            for person, sighting in faces:
                if not (place := plan.places[sighting.view]).on_trial:
                    views.setdefault(place, []).append((person, sighting))
                    speakers += [(person, sighting, place.stay)] if place.subject == "bed" else []
            rows = [self._read(place, *seen[self.second % len(seen)]) for place, seen in views.items()]
            rows, joins = [*rows, *plan.zone_rows], plan.joins
        self._waves = {s.view: self._wave(person) for person, s in faces if self._is_clear(person, s)}
        events = self._watcher.step(self.second, rows, joins, faults)
        self.events += [(self.second, event.episode) for event in events]
        self.speakers.append(speakers)
        self.batches.append(WriteBatch(self.second, tuple(rows), joins, alerts=tuple(each.episode for each in events)))

    def _sight(self, person, camera, box):
        track = self._tracks.get((person, camera))
        if track is None or self.second - track.seen > RESUME_S:
            track = self._tracks[person, camera] = Track(ViewId(camera, next(self._numbers)), self.second, 0)
        track.seen = self.second
        return Sighting(track.view, box, "bed" if camera != "hall" and box.x < BED_ENDS_X else None)

    def _is_clear(self, person, sighting):
        age_s = self.second - self._tracks[person, sighting.view.camera].first
        return age_s >= WARM_UP_S and not self.faint & {person, sighting.view.camera}

    def _wave(self, person):
        times_s = self.second - np.arange(WARM_UP_S * WAVE_HZ)[::-1] / WAVE_HZ
        beats = RATES[person] / 60 * times_s + 0.1 * np.sin(times_s / 3)
        return Waveform(self.second, WAVE_HZ, np.sin(2 * np.pi * beats + 1), RATES[person])

    def _read(self, place, person, sighting):
        rate = (Status.OK, RATES[person], 0.9) if self._is_clear(person, sighting) else (Status.NO_PULSE, None, 0.0)
        return Reading(float(self.second), sighting.view.camera, place.subject, *rate, sighting.box, stay=place.stay)


def whose(rows):
    """The stays and people of the rows that have a rate, in order."""
    names = {bpm: person for person, bpm in RATES.items()}
    return list(dict.fromkeys((row.stay, names[row.bpm]) for row in rows if row.bpm))


def statuses(rows):
    return list(dict.fromkeys(row.status.value for row in rows))
