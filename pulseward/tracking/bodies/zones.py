"""Which of a camera's bodies are in one of its zones, and which have left it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import cv2

from pulseward.batches import Whereabouts
from pulseward.frame import Pixels
from pulseward.tracking.bodies.body import SMALLEST, UNDISTURBED, Body, Place
from pulseward.tracking.thumbnails import area, closed, grown, parts, thick

INSIDE, HALF, OUTSIDE = 0.6, 0.5, 0.35  # the shares of a body in the zone, from which it is in it, astride it, near it
STANDING_INSIDE = 0.9  # someone who stands before a bed covers much of it
STANDING = 2.8  # a body's height over its width; one who sits has 2
# A zone is about as long as a bed. Someone who sits in it covers 6 % of that length squared, and a cat 2 %.
PERSON_AREA, PERSON_LENGTH = 0.02, 0.3
WALKER_AREA = 0.06  # what was ever this large is a person
LYING_LENGTH, LIMB = 0.45, 0.06  # of that length: someone who lies curled up; the thickness of their legs
FALLEN_SHARE = 0.75  # with more of a body in the zone, the rest is never a person
MOST_HINTS = 3
VISIT_S = 300  # whoever is in an occupied zone for longer may be its person after all
UNSURE_S = 2  # after a body has gone, its origin may yet prove undisturbed
TOLD_S = 6  # that a body has gone, so that the news outlasts a dropped second


@dataclass
class _Visit:
    since: int
    had_host: bool  # someone else was inside when it came
    began_here: bool  # the body was first seen in the zone
    whereabouts: Whereabouts = Whereabouts.NEAR
    is_person: bool = False  # it has had a person's size
    was_inside: bool = False  # at any time
    ended: int | None = None


class ZoneWatch:
    def __init__(self, mask: Pixels) -> None:
        self._mask, self._area = mask, area(mask)
        self._length = _length(mask)
        self._visits: dict[Body, _Visit] = {}
        self._known: set[Body] = set()
        self._hints: list[Place] = []

    def step(self, second: int, bodies: list[Body], picture: Pixels) -> None:
        """`bodies` are those that are surely someone's, and `picture` is the last thumbnail."""
        for body, visit in list(self._visits.items()):
            if body.merged_into:
                self._pass_on(self._visits.pop(body), body)
            elif visit.ended is not None and body.is_awake and self._is_near(body, bodies):
                visit.whereabouts, visit.ended = Whereabouts.NEAR, None
            elif visit.ended is not None and second - visit.ended > TOLD_S:
                del self._visits[body]
        for body in bodies:
            if body not in self._visits and (self._is_near(body, bodies) or self._began_inside(body)):
                self._visits[body] = _Visit(second, any(map(self.holds, self._visits)), self._began_inside(body))
        for body, visit in self._visits.items():
            if visit.ended is None:
                self._follow(second, body, visit, is_gone=body not in bodies)
            elif visit.began_here and not visit.was_inside:
                origin = Place(body.origin.mask & self._mask, body.origin.picture)
                visit.began_here = origin.likeness(picture) < UNDISTURBED
        self._hints = [hint for hint in self._hints if hint.likeness(picture) > UNDISTURBED]
        self._known = set(bodies)

    def report(self, second: int) -> Iterator[tuple[Body, Whereabouts, bool]]:
        """Each body that has to do with the zone, where it is, and whether it came from elsewhere."""
        for body, visit in self._visits.items():
            if not visit.is_person:
                continue
            is_unsure = visit.whereabouts is Whereabouts.LEFT and second - (visit.ended or second) < UNSURE_S
            yield body, Whereabouts.NEAR if is_unsure else visit.whereabouts, self._has_come_in(body)

    @property
    def has_hint(self) -> bool:
        """Whether something in the zone may be a face, and has not moved since the detector thought so."""
        return bool(self._hints)

    def hint(self, place: Place) -> None:
        self._hints = [*self._hints, place][-MOST_HINTS:]

    def holds(self, body: Body) -> bool:
        visit = self._visits.get(body)
        return visit is not None and visit.whereabouts is Whereabouts.INSIDE

    def is_beside(self, body: Body) -> bool:
        """Whether a body has walked up to the zone, and is not in it."""
        fills_zone = area(body.mask & self._mask) > HALF * self._area  # as one drawn about a head does
        return body.has_moved and self._has_come_in(body) and not (self.holds(body) or fills_zone or self.lies_in(body))

    def masks(self, second: int, bodies: list[Body]) -> tuple[Pixels | None, Pixels | None]:
        """Of the bodies whose breathing would be the zone's, and of those whose breathing would not."""
        others = [body for body in bodies if body.has_moved and self._is_foreign(second, body)]
        own = [body for body in bodies if self.holds(body) and body not in others]
        return _union(own), _union(others)

    def _is_foreign(self, second: int, body: Body) -> bool:
        if self.is_visitor(second, body):
            return True
        is_pet = self._has_come_in(body) and not self._is_person_sized(body)
        return not self.holds(body) and (is_pet or body.share_in(self._mask) < HALF)

    def is_visitor(self, second: int, body: Body) -> bool:
        """Whether a body came lately, while someone was inside who still is."""
        visit = self._visits.get(body)
        if visit is None or not visit.had_host or second - visit.since >= VISIT_S:
            return False
        return self._has_come_in(body) and any(self.holds(other) for other in self._visits if other is not body)

    def _has_come_in(self, body: Body) -> bool:
        visit = self._visits.get(body)
        return visit is None or not visit.began_here or body.has_come_in

    def _began_inside(self, body: Body) -> bool:
        """Whether a body that is new to this zone began there. It may have left within the second."""
        origin = body.origin.mask
        is_there = area(origin & self._mask) > min(OUTSIDE * area(origin), PERSON_AREA * self._length**2)
        return is_there and body not in self._known

    def _pass_on(self, visit: _Visit, body: Body) -> None:
        while body.merged_into:
            body = body.merged_into
        if body not in self._visits or visit.since < self._visits[body].since:
            self._visits[body] = visit

    def _follow(self, second: int, body: Body, visit: _Visit, is_gone: bool) -> None:
        share, was_inside = body.share_in(self._mask), visit.whereabouts is Whereabouts.INSIDE
        may_be_its_person = was_inside or not self._has_come_in(body)
        visit.is_person = visit.is_person or self._is_person_sized(body)
        if is_gone and not body.is_lost:
            visit.whereabouts, visit.ended = Whereabouts.LEFT, second
        elif is_gone:
            visit.whereabouts, visit.ended = Whereabouts.LOST if was_inside else Whereabouts.NEAR, second
        elif body.area < SMALLEST:
            return
        elif share <= OUTSIDE or (was_inside and not body.is_awake and self._stands_before(body)):
            visit.whereabouts, visit.ended = Whereabouts.LEFT, second
        elif not body.is_awake and may_be_its_person and self._has_fallen_out(body):
            body.remove(self._mask)
            visit.whereabouts, visit.ended = Whereabouts.LEFT, second
        elif not body.is_awake and self.lies_in(body) and visit.is_person:
            visit.whereabouts, visit.was_inside = Whereabouts.INSIDE, True
        elif not body.is_awake and may_be_its_person and share < (HALF if was_inside else INSIDE):
            visit.whereabouts = Whereabouts.LOST

    def _is_near(self, body: Body, bodies: list[Body]) -> bool:
        return body in bodies and body.area >= SMALLEST and body.share_in(self._mask) > OUTSIDE

    def lies_in(self, body: Body) -> bool:
        return body.share_in(self._mask) >= INSIDE and not self._stands_before(body)

    def _stands_before(self, body: Body) -> bool:
        moments = cv2.moments(body.weights)
        is_upright = moments["mu02"] > STANDING**2 * moments["mu20"]
        is_tall = _length(body.mask) >= LYING_LENGTH * self._length
        return is_upright and is_tall and body.share_in(self._mask) < STANDING_INSIDE

    def _has_fallen_out(self, body: Body) -> bool:
        """Whether a whole person's worth of it lies outside. The rest is then the bedding that it dragged along."""
        if not body.has_moved or body.share_in(self._mask) > FALLEN_SHARE:
            return False
        outside = closed(body.mask, round(LIMB * self._length) | 1) & ~self._mask
        pieces = parts(thick(outside, round(LIMB * self._length) | 1), SMALLEST)
        return any(_length(piece) >= LYING_LENGTH * self._length for piece in pieces)

    def _is_person_sized(self, body: Body) -> bool:
        """Someone who has gone under a blanket may show much less than they did."""
        if body.has_face or body.largest_area >= WALKER_AREA * self._length**2:
            return True
        return body.area >= PERSON_AREA * self._length**2 and _length(body.mask) >= PERSON_LENGTH * self._length


def _union(bodies: list[Body]) -> Pixels | None:
    return grown(reduce(cv2.bitwise_or, (body.mask for body in bodies)), 1) if bodies else None


def _length(mask: Pixels) -> float:
    points = cv2.findNonZero(mask)
    return 0.0 if points is None else float(max(cv2.minAreaRect(points)[1]))
