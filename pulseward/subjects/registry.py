"""Gives tracks to subjects: by zone, by pulse, and never by the look of a face."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from pulseward.batches import Sighting, ViewId
from pulseward.records import Join, Waveform
from pulseward.subjects import matching
from pulseward.subjects.coherence import Trace
from pulseward.subjects.members import Member
from pulseward.subjects.plan import ANONYMOUS, Place, Plan

REMEMBER_S = 60  # where a subject was lost
SAME_PLACE = 0.5  # the overlap of a returning face's box with the lost one
TRIAL_S = 15  # a returning face whose pulse has not matched by then is someone else
ZONE_HELD_S = 2  # a zone waits this long for its face before another may take it
PART_AFTER = 3  # failed checks in a row
MISTAKE_S = 60  # a join that is undone within this time was never right; none is made again within it
MOST_COMPARISONS = 100  # in a second; beyond that, pairs take turns


class Registry:
    """Owns which view is which subject. It is small and can be pickled: a copy carries on under the same names."""

    def __init__(self) -> None:
        self._members: dict[ViewId, Member] = {}
        self._count = 0

    def assign(self, second: int, sightings: Sequence[Sighting], waveforms: Mapping[ViewId, Waveform]) -> Plan:
        """Place all cameras' sightings of `second`. `waveforms` are from the outcomes of the second before."""
        self._members = {view: m for view, m in self._members.items() if m.seen >= second - REMEMBER_S}
        present = []
        for sighting in sorted(sightings, key=lambda s: s.view):
            member = self._members.setdefault(sighting.view, Member(sighting, second, second))
            member.sighting, member.seen = sighting, second
            present.append(member)
        self._listen(present, waveforms)
        self._give_zones(second, present)
        self._name(second, present)
        joins = self._review(second, present)
        joins += self._join(second, present)
        places = {m.sighting.view: Place(m.subject, m.trial_since is not None and not m.zone) for m in present}
        return Plan(places, tuple(joins))

    def _listen(self, present: Sequence[Member], waveforms: Mapping[ViewId, Waveform]) -> None:
        """Pulses are kept only where there is another camera to compare them with."""
        cameras = Counter(room for room, _ in {(m.sighting.room, m.camera) for m in self._members.values()})
        for member in present:
            if member.trace:
                member.trace.bpm = None
            if cameras[member.sighting.room] > 1 and (wave := waveforms.get(member.sighting.view)):
                member.trace = member.trace or Trace()
                member.trace.extend(wave)

    def _give_zones(self, second: int, present: Sequence[Member]) -> None:
        """In each camera a zone has one face: the first to come, so that a visitor does not take the bed."""
        for member in self._members.values():
            left = member.zone != member.sighting.zone
            if member.zone and (left or member.seen < second - ZONE_HELD_S):
                zone, member.zone = member.zone, None
                for follower in self._members.values() if left else ():
                    if follower.own == zone:
                        self._release(follower)
        held = {(m.camera, m.zone) for m in self._members.values() if m.zone}
        for member in present:
            if member.sighting.zone and (member.camera, member.sighting.zone) not in held:
                member.zone = member.sighting.zone
                held.add((member.camera, member.zone))

    def _name(self, second: int, present: Sequence[Member]) -> None:
        """A face that turns up where a subject was lost, whom another camera still sees, goes on trial as them."""
        groups = _by_subject(present)
        for member in present:
            if member.subject:
                continue
            for subject in self._lost_at(second, member):
                cameras = {other.camera for other in groups.get(subject, ())}
                if cameras and member.camera not in cameras:
                    member.own, member.trial_since = subject, second
                    groups[subject].append(member)
                    break
            else:
                self._release(member)

    def _lost_at(self, second: int, member: Member) -> Iterator[str]:
        """The subjects that this view's camera lost at its place, outside zones; the newest view's first."""
        for lost in reversed(self._members.values()):
            gone = lost.camera == member.camera and lost.seen < second and not lost.zone
            if gone and lost.own and lost.sighting.box.overlap(member.sighting.box) >= SAME_PLACE:
                yield lost.own

    def _review(self, second: int, present: Sequence[Member]) -> list[Join]:
        """End trials, and undo the joins that no longer hold."""
        undone = []
        for group in _by_subject(present).values():
            group.sort(key=lambda m: (m.zone is None, m.trial_since is not None, m.joined or 0))
            anchor, cameras = group[0], set()
            for member in group:
                doubled = member.camera in cameras
                cameras.add(member.camera)
                if member.zone:
                    continue
                if member.trial_since is not None:
                    if member is anchor or doubled or second - member.trial_since > TRIAL_S:
                        self._release(member)
                    elif matching.has_returned(member, anchor):
                        member.trial_since, member.joined = None, second
                elif member is not anchor:
                    if (apart := matching.are_two_hearts(member, anchor)) is not None:
                        member.misses = member.misses + 1 if apart else 0
                    if doubled or member.misses >= PART_AFTER:
                        if member.former and member.joined and second - member.joined <= MISTAKE_S:
                            undone.append(Join(second, member.former, member.former))
                        self._release(member)
                        member.parted = second
        return list(dict.fromkeys(undone))

    def _join(self, second: int, present: Sequence[Member]) -> list[Join]:
        settled = [m for m in present if m.trial_since is None and (m.parted is None or second - m.parted > MISTAKE_S)]
        pairs = [(a, b) for a, b in matching.look_alikes(settled) if a.subject != b.subject]
        turn = second * MOST_COMPARISONS % len(pairs) if len(pairs) > MOST_COMPARISONS else 0
        groups = _by_subject(list(self._members.values())) if pairs else {}
        crowds = Counter(one for one, _ in {(one, other.camera) for a, b in pairs for one, other in ((a, b), (b, a))})
        matches = [
            (a, b)
            for a, b in islice(pairs[turn:] + pairs[:turn], MOST_COMPARISONS)
            if _may_join(groups[a.subject], groups[b.subject])
            and matching.is_one_heart(a, b, max(crowds[a], crowds[b]))
        ]
        # A view that matches two faces of one camera cannot be both, so it is joined with neither.
        suitors = Counter((one, other.camera) for a, b in matches for one, other in ((a, b), (b, a)))
        joins = []
        for a, b in matches:
            into, subject = sorted((a.subject, b.subject), key=_seniority)
            if into == subject or max(suitors[a, b.camera], suitors[b, a.camera]) > 1:
                continue
            if _may_join(groups[into], groups[subject]):
                for member in groups[subject]:
                    member.own, member.former, member.joined, member.misses = into, subject, second, 0
                groups[into] += groups.pop(subject)
                joins.append(Join(second, subject, into))
        return joins

    def _release(self, member: Member) -> None:
        """Make a view a subject of its own, under its earlier name if it had one."""
        if member.former is None:
            self._count += 1
        member.own = member.former or f"person-{self._count}"
        member.former, member.joined, member.trial_since, member.misses = None, None, None, 0


def _by_subject(members: Sequence[Member]) -> defaultdict[str, list[Member]]:
    groups = defaultdict(list)
    for member in members:
        if member.subject:
            groups[member.subject].append(member)
    return groups


def _may_join(first: Sequence[Member], second: Sequence[Member]) -> bool:
    """Two zones are two people, and so are two faces that one camera has seen at the same time."""
    if not any(ANONYMOUS.fullmatch(group[0].subject) for group in (first, second)):
        return False
    return not any(a.camera == b.camera and a.first <= b.seen and b.first <= a.seen for a in first for b in second)


def _seniority(subject: str) -> int:
    """A zone's name outlasts an anonymous one, and an older anonymous name a newer."""
    return int(subject.removeprefix("person-")) if ANONYMOUS.fullmatch(subject) else 0
