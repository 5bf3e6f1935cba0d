"""The registry actor: it gives tracks to subjects."""

from __future__ import annotations

import pickle
from collections.abc import Mapping, Sequence

from pulseward.batches import Sighting, ViewId
from pulseward.records import Waveform
from pulseward.subjects.plan import Plan
from pulseward.subjects.registry import Registry


class RegistryActor:
    """Every answer carries a copy of the registry, from which a successor goes on under the same names."""

    def __init__(self) -> None:
        self._registry = Registry()

    def assign(
        self, second: int, sightings: Sequence[Sighting], waveforms: Mapping[ViewId, Waveform], copy: bytes | None
    ) -> tuple[Plan, bytes]:
        """With `copy`, the registry is first restored from that."""
        if copy:
            self._registry = pickle.loads(copy)
        return self._registry.assign(second, sightings, waveforms), pickle.dumps(self._registry)


def without_people(copy: bytes) -> bytes:
    """The copy of a registry that has forgotten everybody."""
    return pickle.dumps(pickle.loads(copy).successor())
