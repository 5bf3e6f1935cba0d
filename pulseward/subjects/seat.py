"""Which face holds a zone in one camera.

1. An occupant keeps the zone. A face seen in it beside an established occupant is a visitor, and never takes it.
2. A face that turns up where the occupant was lost has returned, and takes the zone once the old track cannot resume.
3. Any other face must be the only candidate. It waits 10 s if the occupant was seen to leave, or if it lies in the lost
   occupant's place; otherwise a minute, or five if it walked in.
4. Such a face is on probation for five minutes. If another comes in meanwhile, neither holds the zone.
"""

from __future__ import annotations

from collections.abc import Sequence

from pulseward.subjects.lineage import are_two_faces
from pulseward.subjects.members import Member

RESUME_S = 10  # a tracker gives a hidden face its track back for up to this long
HIDDEN_S = 30  # an occupant counts as hidden for this long, and then as gone
SETTLE_S = 10  # a face that has been in the zone for less may be passing through
CLAIM_S = 60  # how long a face must be in the zone to take it from an occupant who was not seen to leave
PROBATION_S = 300
FIRST_PROBATION_S = 5  # of a face that was in the zone from the start: the detector may not have found the others yet


class Seat:
    """One zone in one camera. `occupant` and `established` stay set while their faces are out of view."""

    def __init__(self, zone: str) -> None:
        self.occupant: Member | None = None
        self.established: Member | None = (
            None  # the last occupant to pass its probation, or the face that returned in its place
        )
        self.is_used = False  # whether an occupant has ever given the zone's readings
        self._zone = zone
        self._probation_s = PROBATION_S  # what the occupant has still to serve

    def choose(self, second: int, faces: Sequence[Member], lost: Sequence[Member]) -> Member | None:
        """The occupant, if it is among the `faces` in the zone. `lost` were last seen in the zone."""
        candidates = [face for face in faces if self._zone not in face.visitor_of]
        if self.occupant not in candidates and (successor := self._successor(second, candidates, lost)):
            self._hand_over(second, successor)
        if self.occupant is None or self.occupant not in candidates:
            return None
        company = [face for face in candidates if are_two_faces(face, self.occupant, second)]
        if self.occupant is self.established:
            for face in company:
                face.visitor_of.add(self._zone)
        elif company:
            self.occupant = None
        return self.occupant

    def serve(self) -> None:
        """The occupant has given the zone's reading for a second."""
        self.is_used = True
        self._probation_s -= 1
        if self._probation_s <= 0:
            self.established = self.occupant

    def is_established(self, face: Member) -> bool:
        return self.established is not None and face.lineage == self.established.lineage

    def returned(self, faces: Sequence[Member]) -> tuple[Member, Member] | None:
        """The face that turned up where an occupant was lost, and that occupant."""
        for before in filter(None, (self.established, self.occupant)):
            for face in faces:
                if face is not before and face.lineage == before.lineage and self._zone not in face.visitor_of:
                    return face, before
        return None

    def _successor(self, second: int, candidates: Sequence[Member], lost: Sequence[Member]) -> Member | None:
        if self.established in candidates:
            return self.established
        if found := self.returned(candidates):
            face, before = found
            return face if second - before.seen > RESUME_S else None
        if len(candidates) != 1:
            return None
        rivals = [face for face in lost if self._zone not in face.visitor_of]
        return candidates[0] if self._may_claim(second, candidates[0], rivals) else None

    def _may_claim(self, second: int, face: Member, rivals: Sequence[Member]) -> bool:
        """`rivals` were lost in the zone, and could have it as well as `face`."""
        before, stayed_s = self.established or self.occupant, second - face.entered
        is_alone = all(second - rival.seen > CLAIM_S for rival in rivals)
        if before is None:
            return is_alone
        if before.sighting.zone != self._zone:
            return is_alone and stayed_s >= SETTLE_S
        if face.box.is_near(before.box):  # the occupant cannot be lying hidden there
            return stayed_s >= SETTLE_S and second - before.seen > HIDDEN_S
        may_be_occupant = face.origin.zone == self._zone
        return is_alone and stayed_s >= (CLAIM_S if may_be_occupant else PROBATION_S)

    def _hand_over(self, second: int, face: Member) -> None:
        established, before = self.established, self.occupant
        if established and face.lineage == established.lineage and second - established.seen <= PROBATION_S:
            self.established, self._probation_s = face, 0
        elif not self.is_used and face.origin.zone == self._zone:
            self._probation_s = FIRST_PROBATION_S
        elif before is None or before is established or face.lineage != before.lineage:
            self._probation_s = PROBATION_S
        self.occupant = face
