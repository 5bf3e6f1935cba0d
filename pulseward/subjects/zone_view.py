"""One camera's view of a zone at the subject: the breathing in it, and the row of a person who shows no face."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from pulseward.batches import Whereabouts, ZoneBatch
from pulseward.breathing.area import in_core
from pulseward.breathing.counting import Count
from pulseward.breathing.view import ChestView, Evidence
from pulseward.motion import Head
from pulseward.records import Breathing, Reading, Status
from pulseward.subjects.plan import Place

SAME_PERSON_S = 60  # without their face, body or breathing for longer, the person may have changed
# A sleeping cat moves about as much of the picture as a covered chest, but breathes faster than most people at rest.
PET_AREA = 0.05  # of a bed's length squared, so 0.2 m², with the blocks that it only reaches into
PET_BREATHS_PM = 22


class ZoneView:
    """It can be pickled. Its history never spans two stays, nor a time in which it was unclear who is there."""

    def __init__(self) -> None:
        self._chest = ChestView()
        self._head: Head | None = None  # tells their chest from a visitor's
        self._stay: int | None = None
        self._row: Reading | None = None  # of the last second in which the person was surely the stay's

    def extend(self, second: int, place: Place, batch: ZoneBatch, head: Head | None) -> None:
        """`head` is the face of the zone's person, if this camera sees that."""
        is_another_stay = place.stay is not None and self._stay not in (None, place.stay)
        if place.is_unclear or is_another_stay:
            self._chest, self._row = ChestView(), None
        if place.stay is None or any(body.whereabouts is Whereabouts.LEFT for body in batch.sighting.bodies):
            self._row = self._head = None
        self._head = head or self._head
        self._stay = place.stay or self._stay
        self._chest.extend(second, batch.motion)

    def search(self, place: Place, batch: ZoneBatch) -> Evidence:
        """The breathing in the zone's own blocks."""
        if place.is_unclear:
            return Evidence(Count(Breathing.UNCLEAR_WHO))
        found = self._chest.weigh(batch.motion, partial(in_core, batch.motion, self._head))
        length_px = max(batch.sighting.box.w, batch.sighting.box.h)
        area_px = found.trace.blocks * batch.motion.grid.side**2 if found.trace else 0
        may_be_pet = area_px < PET_AREA * length_px**2 and (found.count.breaths_pm or 0) >= PET_BREATHS_PM
        return replace(found, count=replace(found.count, may_be_pet=may_be_pet))

    def row(self, second: int, place: Place, batch: ZoneBatch, has_rate: bool) -> Reading:
        """Where the person's body is lost too, breathing that goes on keeps their stay."""
        if place.row:
            self._row = None if place.is_unclear else place.row
            return place.row
        if self._row and second - self._row.time_s <= SAME_PERSON_S:
            row = replace(self._row, time_s=float(second))
            self._row = row if has_rate else self._row
            return row
        camera = batch.sighting.view.camera
        return Reading(float(second), camera, place.subject, Status.HIDDEN, None, 0.0, batch.sighting.box)
