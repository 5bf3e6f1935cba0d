"""The registry's decision for one second."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pulseward.batches import CameraBatch, TrackBatch, ViewId, ZoneBatch
from pulseward.records import Join, Presence, Reading, Status, ZoneState

VIEW_MEMORY_S = 10  # a view that has sent nothing for this long is forgotten
MISTAKE_S = 60  # a join that is undone within this time was never right; none is made again within it
ANONYMOUS = re.compile(r"person-\d+")  # the names of subjects outside zones, which no zone may take


@dataclass(frozen=True)
class Place:
    """The subject that a view belongs to. A view on trial adds nothing to the reading until its pulse matches."""

    subject: str
    on_trial: bool = False
    stay: int | None = None  # if the subject is a zone
    row: Reading | None = None  # for a zone's own view: its row, if no face speaks for it
    has_face: bool = field(default=True, compare=False)

    @property
    def is_unclear(self) -> bool:
        """There are faces in the zone, and it is not known which is its person's."""
        return self.row is not None and self.row.status is not Status.HIDDEN


@dataclass(frozen=True)
class Plan:
    places: Mapping[ViewId, Place]  # of every view that was sighted
    joins: tuple[Join, ...] = ()
    zone_rows: tuple[Reading, ...] = ()  # for the zones that no view speaks for: their occupant is hidden, or in doubt
    stays: Mapping[str, int] = field(default_factory=dict)  # of the zones whose person was not seen to leave

    def placed(self, batches: Sequence[CameraBatch]) -> list[tuple[Place, TrackBatch | ZoneBatch]]:
        """The work of the subjects: every face and every zone in `batches`, with its place."""
        zones = self.zone_places(zone.name for batch in batches for zone in batch.zones)
        work: list[tuple[Place, TrackBatch | ZoneBatch]] = []
        for batch in batches:
            work += [(self.places[track.sighting.view], track) for track in batch.tracks]
            work += [(zones[zone.name], zone) for zone in batch.zones]
        return work

    def zone_places(self, names: Iterable[str]) -> dict[str, Place]:
        """The places of these zones' own views."""
        rows = {row.subject: row for row in self.zone_rows}
        return {name: Place(name, False, self.stays.get(name), rows.get(name)) for name in names}

    def completed(self, readings: Sequence[Reading], zones: Iterable[ZoneState]) -> tuple[Reading, ...]:
        """The subjects' readings, and the rows of the zones that they gave none for.

        A zone that shows no face has a row only while it is occupied.
        """
        given = {reading.subject for reading in readings}
        rows = *readings, *(row for row in self.zone_rows if row.subject not in given)
        unoccupied = {zone.subject for zone in zones if zone.presence is not Presence.OCCUPIED}
        return tuple(row for row in rows if row.status is not Status.HIDDEN or row.subject not in unoccupied)
