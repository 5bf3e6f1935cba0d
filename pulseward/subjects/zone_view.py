"""One camera's watch on a zone: the breathing of a person who shows it no face, and whether anyone is there."""

from __future__ import annotations

import numpy as np

from pulseward.batches import TrackBatch, ZoneBatch
from pulseward.breathing.area import centres_of, in_zone, of_others
from pulseward.breathing.counting import Count
from pulseward.breathing.view import ChestView, Evidence
from pulseward.motion import BlockMotion, Flags, Ground, Head
from pulseward.records import Box, Breathing, Presence
from pulseward.subjects.plan import Place
from pulseward.subjects.presence import Occupancy, Signs

SAME_PERSON_S = 60  # without a face or a breathing rate for longer, the person may have changed
BLIND = (Breathing.TOO_DARK, Breathing.LOW_FRAME_RATE, Breathing.NO_CHEST)
FAST_BLOCKS = 1 / 8  # in one step: no breath is as fast
LIGHT_CHANGE = 0.7  # where this share of the surroundings changes too, it is the light or the camera that did


class ZoneView:
    """It can be pickled. Its history never spans two stays, nor a time in which it was unclear who is there."""

    def __init__(self, second: int) -> None:
        self.box: Box | None = None  # of the person's face, when this camera last saw it
        self._chest = ChestView()
        self._occupancy = Occupancy(second)
        self._head: Head | None = None  # where the person lay when they last had a rate
        self._had_face = False
        self._stay: int | None = None
        self._vouched: int | None = None  # the last second in which the person was surely the stay's

    @property
    def stay(self) -> int | None:
        """The stay of the person in the zone, for as long as they are surely the one whose face was seen."""
        return None if self._vouched is None else self._stay

    def see_face(self, second: int, place: Place, batch: ZoneBatch, track: TrackBatch, count: Count) -> None:
        """For a second in which this camera sees the person's face. `count` is that of the chest below it."""
        self._extend(second, place, batch)
        self.box = track.sighting.box
        if count.breaths_pm and track.motion and track.sighting.zone == place.subject:
            self._head = track.motion.head

    def search(self, second: int, place: Place, batch: ZoneBatch) -> Evidence:
        """For any other second: the evidence of the zone's own blocks."""
        self._extend(second, place, batch)
        if place.is_unclear:
            return Evidence(Count(Breathing.UNCLEAR_WHO))
        return self._chest.weigh(batch.motion, lambda: in_zone(batch.motion, self._head))

    def watch(self, second: int, place: Place, batch: ZoneBatch, count: Count, has_face: bool) -> Presence:
        """`count` is this camera's. `has_face`: any camera sees the face of the zone's person."""
        motion, has_rate = batch.motion, count.breaths_pm is not None
        is_blind = motion.is_dark or count.status in BLIND
        has_stranger = not has_face and any(_is_in_zone(motion, head) for head in motion.others)
        has_left = self._had_face and place.stay is None and not (has_face or place.is_unclear)
        self._had_face = has_face
        signs = Signs(has_face, has_stranger, has_rate, count.since_breath_s, *_moved(motion), has_left, is_blind)
        presence = self._occupancy.step(second, signs)
        if presence is Presence.EMPTY or second - (self._vouched or second) > SAME_PERSON_S or place.stay is None:
            self._vouched = None
        if has_face or (has_rate and self._vouched):
            self._vouched = second
        return presence

    def _extend(self, second: int, place: Place, batch: ZoneBatch) -> None:
        if place.is_unclear or (place.stay and self._stay and place.stay != self._stay):
            self._chest, self._vouched = ChestView(), None
        self._stay = place.stay or self._stay
        self._chest.extend(second, batch.motion)


def _moved(motion: BlockMotion) -> tuple[float, float]:
    """The share of the zone's core that changed or moved fast in this second, and the part of it on people in view."""
    fast = np.abs(motion.shifts.astype(np.float32)) > FAST_BLOCKS * motion.grid.side
    if not (motion.changed.any() or fast.any()):
        return 0.0, 0.0
    changed = np.asarray((motion.changed | fast.any(axis=2)).any(axis=0))
    core, around = motion.ground == Ground.CORE.value, motion.ground == Ground.OPEN.value
    if _share(changed, around) > LIGHT_CHANGE * _share(changed, core):
        return 0.0, 0.0
    return _share(changed, core), _share(changed & of_others(motion, None), core)


def _share(chosen: Flags, among: Flags) -> float:
    return int(chosen[among].sum()) / max(int(among.sum()), 1)


def _is_in_zone(motion: BlockMotion, head: Head) -> bool:
    distances = np.abs(centres_of(motion.grid) - head.centre)
    return bool(distances.min() < motion.grid.side) and motion.ground[distances.argmin()] in (Ground.CORE, Ground.RIM)
