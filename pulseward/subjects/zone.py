"""A zone across all its cameras: which views give its readings, and where one stay ends and the next begins.

A stay is one person's. It goes on for as long as one of its tracks does. Another track enters it only by a matching
pulse, or by arriving in another camera at its very start; otherwise that track must begin a new stay.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

from pulseward.records import Breathing, Reading, Status
from pulseward.subjects import matching
from pulseward.subjects.members import Member
from pulseward.subjects.seat import CLAIM_S, HIDDEN_S, RESUME_S, Seat

TOGETHER_S = 5  # faces that come into a zone's cameras this close together are taken for one person
TRIAL_S = 15  # a face whose pulse has not matched by then gets a name of its own


class Zone:
    def __init__(self, name: str) -> None:
        self.name = name
        self.stay = 0
        self.held_since: int | None = None  # since when this stay's person has been in the zone; None: nobody has
        self._seats: dict[str, Seat] = {}  # by camera
        self._in_stay: set[Member] = set()
        self._presumed: set[Member] = set()  # those of the stay that no pulse has confirmed yet
        self._first: Member | None = None  # the face that began the stay
        self._last: Member | None = None  # the last to give a reading
        self._disputed: tuple[Member, Member] | None = None  # were presumed to be one person, and have two hearts

    @property
    def cameras(self) -> Collection[str]:
        return self._seats.keys()

    def remembered(self) -> list[Member]:
        """The occupants that it may be waiting for, however long ago they were seen."""
        return [each for seat in self._seats.values() for each in (seat.occupant, seat.established) if each]

    def step(
        self, second: int, faces: Sequence[Member], lost: Sequence[Member], followers: Sequence[Member]
    ) -> Reading | None:
        """Set `zone` or `awaits` of the `faces` in the zone. If none speaks for it, give a row that says why.

        `lost` were last seen in the zone. `followers` are in view, and tied to the zone by their pulse.
        """
        occupants = self._choose_occupants(second, faces, lost)
        self._in_stay.update(occupant for occupant in occupants if occupant in followers)
        self._in_stay &= {*self.remembered(), *filter(None, [self._last])}
        self._presumed &= self._in_stay
        self._compare_pulses(second, occupants, followers)

        crowded = _crowded_cameras(self.name, faces, lost)
        if not self._in_stay.intersection(occupants):
            self._try_new_stay(second, occupants, followers, crowded)
        if self._first and self._first in self._in_stay.intersection(occupants) and not crowded:
            self._presume(self._first, occupants)

        speakers = [occupant for occupant in occupants if occupant in self._in_stay]
        for occupant in occupants:
            seat = self._seats[occupant.camera]
            if occupant in speakers:
                occupant.zone, self._last = self.name, occupant
                seat.serve()
            elif self.name not in occupant.visitor_of:
                is_expected = seat.is_established(occupant) or second - _arrival(occupant) <= TRIAL_S
                occupant.awaits = self.name if is_expected else None
        if speakers:
            self.held_since = self.held_since or second
        elif self._has_lost_its_person(second):
            self.held_since = None
        return None if speakers else self._explain(second, faces)

    def _choose_occupants(self, second: int, faces: Sequence[Member], lost: Sequence[Member]) -> list[Member]:
        occupants = []
        for camera in dict.fromkeys(face.camera for face in faces):
            seat = self._seats.setdefault(camera, Seat(self.name))
            seen = [face for face in faces if face.camera == camera]
            if occupant := seat.choose(second, seen, [face for face in lost if face.camera == camera]):
                occupants.append(occupant)
            elif found := seat.returned(seen):
                found[0].awaits = self.name
        return occupants

    def _compare_pulses(self, second: int, occupants: Sequence[Member], followers: Sequence[Member]) -> None:
        """Confirm the occupants whose pulse is the stay's, and turn away those whose pulse is another."""
        if self._disputed and _is_settled(self.name, second, *self._disputed):
            self._disputed = None
        confirmed = [occupant for occupant in occupants if occupant in self._in_stay - self._presumed]
        anchor = next(iter([*confirmed, *followers, *(each for each in occupants if each in self._presumed)]), None)
        for occupant in occupants:
            if anchor is None or occupant is anchor or occupant in confirmed:
                continue
            if matching.has_returned(occupant, anchor):
                self._in_stay.add(occupant)
                self._presumed.discard(occupant)
                occupant.misses = 0
            elif matching.keep_differing(occupant, anchor):
                if occupant in self._presumed:
                    self._disputed, self._in_stay, self._presumed = (occupant, anchor), set(), set()
                    return
                if anchor in confirmed and not self._is_established(occupant):
                    occupant.visitor_of.add(self.name)

    def _try_new_stay(
        self, second: int, occupants: Sequence[Member], followers: Sequence[Member], crowded: set[str]
    ) -> None:
        may_resume = any(m.sighting.zone == self.name and 0 < second - m.seen <= RESUME_S for m in self._in_stay)
        if may_resume or self._disputed:
            return
        able = [occupant for occupant in occupants if self._may_begin(second, occupant, crowded)]
        if not able:
            return
        first = min(able, key=lambda occupant: (not self._is_established(occupant), occupant.entered))
        if followers and second - _arrival(first) <= TRIAL_S:  # its pulse may yet prove to be theirs
            return
        self._first, self._in_stay, self._presumed = first, {first}, set()
        self.stay, self.held_since = self.stay + 1, second

    def _presume(self, first: Member, occupants: Sequence[Member]) -> None:
        """Add the faces that came with the stay's first, so that views too poor to compare can pool their evidence."""
        for occupant in occupants:
            came_together = abs(_arrival(occupant) - _arrival(first)) <= TOGETHER_S
            is_stranger = self._is_established(first) and not self._is_established(occupant) and self.stay > 1
            if came_together and not is_stranger and occupant not in self._in_stay and not occupant.misses:
                self._in_stay.add(occupant)
                self._presumed.add(occupant)

    def _is_established(self, occupant: Member) -> bool:
        return self._seats[occupant.camera].is_established(occupant)

    def _may_begin(self, second: int, occupant: Member, crowded: set[str]) -> bool:
        """A camera that shows one face may be showing the visitor whom another camera sees beside the patient."""
        seat = self._seats[occupant.camera]
        if seat.is_established(occupant):
            return True
        if crowded - {occupant.camera}:
            return False
        return seat.is_used or self.stay == 0 or second - occupant.entered >= CLAIM_S

    def _has_lost_its_person(self, second: int) -> bool:
        """The stay's last view has left the zone, or is in view and no longer holds it."""
        return self._last is None or self._last.sighting.zone != self.name or self._last.seen == second

    def _is_claimed(self, faces: Sequence[Member]) -> bool:
        return any(self.name not in face.visitor_of for face in faces)

    def _explain(self, second: int, faces: Sequence[Member]) -> Reading | None:
        last = self._last
        if last and self.held_since and last.followed == second and last.sighting.faceless is Status.UNCLEAR_WHO:
            faces = [*faces, last]
        elif last and self.held_since:
            is_followed = last.followed == second and not self._is_claimed(faces)
            if is_followed or second - last.seen <= HIDDEN_S:
                about = float(second), last.camera, self.name
                return Reading(*about, Status.HIDDEN, None, 0.0, last.box, stay=self.stay)
        if not faces:
            return None
        status = Status.VIEWS_DISAGREE if self._disputed else Status.UNCLEAR_WHO
        camera, box = faces[0].camera, faces[0].box
        return Reading(float(second), camera, self.name, status, None, 0.0, box, breathing=Breathing.UNCLEAR_WHO)


def _arrival(face: Member) -> int:
    return max(face.first, face.entered)


def _crowded_cameras(zone: str, faces: Sequence[Member], lost: Sequence[Member]) -> set[str]:
    """The cameras that see several faces in the zone, or have lately seen a visitor there."""
    counts = Counter(face.camera for face in faces)
    with_visitors = {face.camera for face in (*faces, *lost) if zone in face.visitor_of}
    return with_visitors | {camera for camera, count in counts.items() if count > 1}


def _is_settled(zone: str, second: int, one: Member, other: Member) -> bool:
    """One of the two has gone, or their pulses match after all."""
    if any(each.sighting.zone != zone or second - each.seen > CLAIM_S for each in (one, other)):
        return True
    return one.seen == other.seen == second and matching.has_returned(one, other)
