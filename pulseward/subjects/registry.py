"""Gives tracks to subjects: by zone, by pulse, and never by the look of a face."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pulseward.batches import Sighting, ViewId
from pulseward.records import Join, Reading, Waveform
from pulseward.subjects import matching
from pulseward.subjects.coherence import Trace
from pulseward.subjects.lineage import link_tracks
from pulseward.subjects.members import Member
from pulseward.subjects.plan import ANONYMOUS, MISTAKE_S, Place, Plan
from pulseward.subjects.zone import TRIAL_S, Zone

REMEMBER_S = 60  # where a subject was lost
SAME_PLACE = 0.5  # the overlap of a returning face's box with the lost one
MOST_COMPARISONS = 100  # in a second; beyond that, pairs take turns


class Registry:
    """Owns which view is which subject. It is small and can be pickled: a copy carries on under the same names."""

    def __init__(self) -> None:
        self._members: dict[ViewId, Member] = {}
        self._zones: dict[str, Zone] = {}
        self._count = 0

    def assign(self, second: int, sightings: Sequence[Sighting], waveforms: Mapping[ViewId, Waveform]) -> Plan:
        """Place all cameras' sightings of `second`. `waveforms` are from the outcomes of the second before."""
        self._members = {view: m for view, m in self._members.items() if m.followed >= second - REMEMBER_S}
        present: list[Member] = []
        faceless: list[Member] = []
        for sighting in sorted(sightings, key=lambda s: s.view):
            member = self._members.setdefault(sighting.view, Member(sighting, second, second))
            member.sight(second, sighting)
            (faceless if sighting.faceless else present).append(member)
        self._listen(present, waveforms)
        zone_rows = self._give_zones(second, present)
        self._name(second, present)
        named = [member for member in present if member.subject]
        joins = self._review(second, named)
        joins += self._join(second, named)
        places = {member.sighting.view: self._place(member) for member in present}
        places |= {member.sighting.view: self._place_faceless(member) for member in faceless}
        spoken_for = {place.subject for place in places.values() if place.has_face and not place.on_trial}
        stays = {name: zone.stay for name, zone in self._zones.items() if zone.held_since}
        return Plan(places, tuple(joins), tuple(row for row in zone_rows if row.subject not in spoken_for), stays)

    def successor(self) -> Registry:
        """A registry that knows nobody, and gives no name or stay's number that this one has given."""
        fresh = Registry()
        fresh._count = self._count
        for name, zone in self._zones.items():
            fresh._zones[name] = Zone(name)
            fresh._zones[name].stay = zone.stay
        return fresh

    def _listen(self, present: Sequence[Member], waveforms: Mapping[ViewId, Waveform]) -> None:
        """Pulses are kept only where there is another camera to compare them with."""
        cameras = Counter(room for room, _ in {(m.sighting.room, m.camera) for m in self._members.values()})
        for member in present:
            if member.trace:
                member.trace.bpm = None
            if cameras[member.sighting.room] > 1 and (wave := waveforms.get(member.sighting.view)):
                member.trace = member.trace or Trace()
                member.trace.extend(wave)

    def _give_zones(self, second: int, present: Sequence[Member]) -> list[Reading]:
        """Let each zone choose its views, and give the rows of the zones that have none."""
        for member in present:
            member.zone = member.awaits = None
            if (name := member.sighting.zone) and name not in self._zones:
                self._zones[name] = Zone(name)
        faces, lost = _by_zone(present), _by_zone(self._link_tracks(second))
        followers = _by_subject([member for member in present if member.trial_since is None])
        rows = []
        for name, zone in self._zones.items():
            stay = zone.stay
            row = zone.step(second, faces[name], lost[name], followers[name])
            rows += [row] if row else []
            if zone.stay != stay or zone.held_since is None:
                self._dismiss(second, name)
        return rows

    def _link_tracks(self, second: int) -> list[Member]:
        """The lost faces that no new track has replaced, in the cameras that have zones."""
        occupants = [occupant for zone in self._zones.values() for occupant in zone.remembered()]
        cameras = {camera for zone in self._zones.values() for camera in zone.cameras}
        by_camera = defaultdict(list)
        for member in dict.fromkeys((*occupants, *self._members.values())):
            if member.camera in cameras:
                by_camera[member.camera].append(member)
        return [lost for members in by_camera.values() for lost in link_tracks(second, members)]

    def _dismiss(self, second: int, zone: str) -> None:
        """The zone's person has changed or left: the views that went by its name no longer do."""
        for member in self._members.values():
            if member.zone == zone and member.seen < second:
                member.zone = None
            if member.own == zone:
                member.own, member.former, member.joined, member.trial_since = member.former, None, None, None

    def _name(self, second: int, present: Sequence[Member]) -> None:
        """A face that turns up where a subject was lost, whom another camera still sees, goes on trial as them."""
        groups = _by_subject(present)
        for member in present:
            if member.subject or member.awaits:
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
            has_anchor = anchor.zone is not None or anchor.trial_since is None
            for member in group:
                doubled = member.camera in cameras
                cameras.add(member.camera)
                if member.zone:
                    continue
                if member.trial_since is not None:
                    if not has_anchor or doubled or second - member.trial_since > TRIAL_S:
                        self._release(member)
                    elif matching.has_returned(member, anchor):
                        member.trial_since, member.joined = None, second
                elif member is not anchor and (doubled or matching.keep_differing(member, anchor)):
                    if member.former and member.joined and second - member.joined <= MISTAKE_S:
                        undone.append(Join(second, member.former, member.former))
                    self._release(member)
                    member.parted = second
        return list(dict.fromkeys(undone))

    def _join(self, second: int, present: Sequence[Member]) -> list[Join]:
        settled = [m for m in present if m.trial_since is None and (m.parted is None or second - m.parted > MISTAKE_S)]
        pairs = [(a, b) for a, b in matching.look_alikes(settled) if a.subject != b.subject]
        if not pairs:
            return []
        groups = _by_subject(list(self._members.values()))
        alike = matching.count_cameras(pairs)
        matches = [
            (a, b)
            for a, b in _take_turns(pairs, second)
            if _may_join(groups[a.subject], groups[b.subject])
            and matching.is_one_heart(a, b, crowd=max(len(alike[a]), len(alike[b])))
        ]
        matched = matching.count_cameras(matches)
        joins = []
        for a, b in matches:
            into, subject = sorted((a.subject, b.subject), key=_seniority)
            # A view that matches two faces of one camera cannot be both, so it is joined with neither.
            is_ambiguous = matched[a][b.camera] > 1 or matched[b][a.camera] > 1
            if into != subject and not is_ambiguous and _may_join(groups[into], groups[subject]):
                for member in groups[subject]:
                    member.own, member.former, member.joined, member.misses = into, subject, second, 0
                groups[into] += groups.pop(subject)
                zone = self._zones.get(into)
                joins.append(
                    Join(second, subject, into, zone.held_since, zone.stay) if zone else Join(second, subject, into)
                )
        return joins

    def _place(self, member: Member) -> Place:
        zone = self._zones.get(member.subject)
        if member.awaits and not member.subject:
            return Place(member.awaits, on_trial=True)
        return Place(member.subject, member.trial_since is not None and not member.zone, zone.stay if zone else None)

    def _place_faceless(self, member: Member) -> Place:
        """A zone has its own row for whoever lies hidden in it, unless that is a visitor."""
        zone = member.sighting.zone
        if zone and zone not in member.visitor_of:
            return Place(zone, on_trial=True, has_face=False)
        member.zone = None
        if member.own is None or member.trial_since is not None:
            self._release(member)
        return Place(member.subject, on_trial=member.subject in self._zones, has_face=False)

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


def _by_zone(members: Sequence[Member]) -> defaultdict[str | None, list[Member]]:
    """By the zone that each was last sighted in."""
    groups = defaultdict(list)
    for member in members:
        groups[member.sighting.zone].append(member)
    return groups


def _take_turns(pairs: list[tuple[Member, Member]], second: int) -> list[tuple[Member, Member]]:
    """The pairs to compare in this second."""
    start = second * MOST_COMPARISONS % len(pairs) if len(pairs) > MOST_COMPARISONS else 0
    return (pairs[start:] + pairs[:start])[:MOST_COMPARISONS]


def _may_join(first: Sequence[Member], second: Sequence[Member]) -> bool:
    """Two zones are two people, and so are two faces that one camera has seen at the same time."""
    if not any(ANONYMOUS.fullmatch(group[0].subject) for group in (first, second)):
        return False
    return not any(a.camera == b.camera and a.first <= b.seen and b.first <= a.seen for a in first for b in second)


def _seniority(subject: str) -> int:
    """A zone's name outlasts an anonymous one, and an older anonymous name a newer."""
    return int(subject.removeprefix("person-")) if ANONYMOUS.fullmatch(subject) else 0
