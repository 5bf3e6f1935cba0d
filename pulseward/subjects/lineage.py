"""Links a new track to the lost one whose place it took.

This is a guess from boxes alone. It decides who may hold a zone, and never that two tracks are one person.
"""

from __future__ import annotations

from collections.abc import Sequence

from pulseward.batches import ViewId
from pulseward.subjects.members import Member

ONE_FACE = 0.5  # the overlap from which two boxes of one second may be two tracks of one face
HANDOVER_S = 1  # a track can begin in the second in which its predecessor ends, which shows only a second later


def are_two_faces(one: Member, other: Member, second: int) -> bool:
    """Whether two tracks that a camera has in `second` are surely two people."""
    may_be_handover = second - max(one.first, other.first) < HANDOVER_S and one.box.is_near(other.box)
    return one is not other and not may_be_handover and one.box.overlap(other.box) < ONE_FACE


def link_tracks(second: int, members: Sequence[Member]) -> list[Member]:
    """Extend the lineages of one camera's `members`, and give the last track of each lineage that is out of view."""
    newest: dict[ViewId, Member] = {}
    for member in sorted(members, key=lambda each: (each.seen, -each.first)):
        rival = newest.get(member.lineage)
        if rival and rival.seen == second:  # the lost face is back, so its successor was someone else
            member.lineage = member.sighting.view
        newest[member.lineage] = member
    lost = [member for member in newest.values() if member.seen < second]

    newcomers = [m for m in members if m.seen == second <= m.first + HANDOVER_S and m.lineage == m.sighting.view]
    pairs = [(new, old) for new in newcomers for old in lost if old.seen <= new.first and new.box.is_near(old.box)]
    for new, old in sorted(pairs, key=lambda pair: pair[0].box.distance(pair[1].box)):
        if old in lost and new.lineage == new.sighting.view:
            new.lineage, new.origin = old.lineage, old.origin
            new.visitor_of |= old.visitor_of
            if new.sighting.zone == old.sighting.zone:
                new.entered = old.entered
            lost.remove(old)
    return lost
