"""Gives tracks to subjects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pulseward.batches import Sighting, ViewId
from pulseward.records import Waveform
from pulseward.subjects.plan import VIEW_MEMORY_S, Place, Plan


class Registry:
    """Owns which view is which subject. It is small and can be pickled: a copy carries on under the same names."""

    def __init__(self) -> None:
        self._places: dict[ViewId, tuple[int, Place]] = {}
        self._count = 0

    def assign(self, second: int, sightings: Sequence[Sighting], waveforms: Mapping[ViewId, Waveform]) -> Plan:
        """Place all cameras' sightings of `second`. `waveforms` are from the outcomes of the second before."""
        self._places = {view: entry for view, entry in self._places.items() if entry[0] >= second - VIEW_MEMORY_S}
        for sighting in sorted(sightings, key=lambda s: s.view):
            if sighting.zone:
                place = Place(sighting.zone)
            elif sighting.view in self._places:
                place = self._places[sighting.view][1]
            else:
                self._count += 1
                place = Place(f"person-{self._count}")
            self._places[sighting.view] = second, place
        return Plan({s.view: self._places[s.view][1] for s in sightings})
