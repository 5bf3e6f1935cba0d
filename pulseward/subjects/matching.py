"""When the pulses of two views are alike enough to join them, and unlike enough to part them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from pulseward.subjects.coherence import KNOWN_SHARE, WaveMatch, compare
from pulseward.subjects.members import Member

SAME_BPM = 3.0  # only views this near in rate are compared at all
JOIN_COHERENCE = 0.7
NO_DELAY_S = 0.06
IN_STEP = 20, 2.0  # the seconds and the evidence that a join needs when the beats coincide,
DELAYED = 40, 4.0  # and when they keep a fixed distance, which chance brings about more easily
CROWD_EVIDENCE = 1.5  # more for each e-fold of the cameras that show a like rate: each is a chance of a coincidence
RETURN_AFTER_S = 6  # a face that comes back to its place needs less
RETURN_EVIDENCE = -1.0
PART_SPAN_S = 30
PART_EVIDENCE = -10.0
PART_BPM = 10.0
PART_AFTER = 3  # failed checks in a row


def look_alikes(members: Sequence[Member]) -> Iterator[tuple[Member, Member]]:
    """The pairs of views that show nearly the same rate to different cameras of one room."""
    clear = sorted(((m.sighting.room, m.bpm, m) for m in members if m.bpm), key=lambda entry: entry[:2])
    for index, (room, bpm, first) in enumerate(clear):
        for other_room, other_bpm, second in clear[index + 1 :]:
            if other_room != room or other_bpm - bpm > SAME_BPM:
                break
            if first.camera != second.camera:
                yield first, second


def count_cameras(pairs: Sequence[tuple[Member, Member]]) -> dict[Member, Counter[str]]:
    """For each view, how many of its partners in `pairs` each camera has."""
    partners: dict[Member, Counter[str]] = defaultdict(Counter)
    for first, second in pairs:
        partners[first][second.camera] += 1
        partners[second][first.camera] += 1
    return partners


def is_one_heart(first: Member, second: Member, crowd: int) -> bool:
    """`crowd` is the number of other cameras in which either view has a look-alike."""
    found = _compare(first, second, IN_STEP[0])
    if found is None:
        return False
    needed_s, evidence = IN_STEP if abs(found.delay_s) <= NO_DELAY_S else DELAYED
    evidence += CROWD_EVIDENCE * math.log(crowd)
    return found.seconds >= needed_s and found.coherence >= JOIN_COHERENCE and found.one_heart >= evidence


def has_returned(newcomer: Member, known: Member) -> bool:
    found = _compare(newcomer, known, RETURN_AFTER_S)
    if found is None:
        return False
    return found.seconds >= RETURN_AFTER_S and found.coherence >= JOIN_COHERENCE and found.one_heart >= RETURN_EVIDENCE


def keep_differing(member: Member, anchor: Member) -> bool:
    """Check `member` against `anchor` once more, and say whether it has now failed often enough in a row."""
    if (apart := _are_two_hearts(member, anchor)) is not None:
        member.misses = member.misses + 1 if apart else 0
    return member.misses >= PART_AFTER


def _are_two_hearts(first: Member, second: Member) -> bool | None:
    """None while either pulse is unclear, which says nothing."""
    if not (first.trace and second.trace and first.bpm and second.bpm):
        return None
    if abs(first.bpm - second.bpm) > PART_BPM:
        return True
    found = compare(first.trace, second.trace, (first.bpm + second.bpm) / 2, PART_SPAN_S, enough=PART_EVIDENCE)
    return found.one_heart < PART_EVIDENCE


def _compare(first: Member, second: Member, least_s: float) -> WaveMatch | None:
    if not (first.trace and second.trace and first.bpm and second.bpm) or abs(first.bpm - second.bpm) > SAME_BPM:
        return None
    if min(first.trace.known_s, second.trace.known_s) < KNOWN_SHARE * least_s:
        return None
    return compare(first.trace, second.trace, (first.bpm + second.bpm) / 2)
