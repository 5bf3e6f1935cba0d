"""What still holds of the registry's last plan, for the seconds in which it fails to make one."""

from __future__ import annotations

from collections.abc import Sequence

from pulseward.batches import Sighting
from pulseward.records import Status
from pulseward.subjects.plan import Plan


class LastPlan:
    def __init__(self, faces: Sequence[Sighting], plan: Plan) -> None:
        self._before = {face.view: face for face in faces}
        self._plan = plan

    def carry_on(self, faces: Sequence[Sighting]) -> tuple[Plan, set[str]]:
        """A plan for `faces`, and the zones that must not be measured because it is not known who is in them.

        A face keeps its subject for as long as it stays in view and enters or leaves no zone. Any other face has no
        place, since only the registry can tell whose it is.
        """
        places = {}
        unclear: set[str | None] = {row.subject for row in self._plan.zone_rows if row.status is not Status.HIDDEN}
        for face in faces:
            before = self._before.get(face.view)
            if before and (face.zone, face.faceless) == (before.zone, before.faceless):
                places[face.view] = self._plan.places[face.view]
            else:
                unclear |= {face.zone, before.zone if before else None}
        return Plan(places, stays=self._plan.stays), {zone for zone in unclear if zone}
