"""Ties faces to bodies, so that someone who has shown a face stays one person while it is hidden.

A face that is followed without a break is always the same person. A new face is an earlier person's only if it shows
on their body, and that body has been nobody else's meanwhile. Nothing here knows what anybody looks like.
"""

from __future__ import annotations

import cmath
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.motion import Head
from pulseward.records import Box, Status
from pulseward.tracking.bodies.body import Body
from pulseward.tracking.bodies.tracker import BodyTracker

# Ellipses in face widths: how far down the body each lies, and its half axes along and across it.
HEAD, TORSO, WHOLE = (0.0, 0.8, 0.65), (2.0, 1.5, 1.1), (4.5, 5.5, 2.4)
REACH = 1.0  # a body this near to a face's centre, in face widths, may be that face's
FAR = 2.5  # face widths
ON_FACE = 0.6  # a body in front that covers this share of a face hides any other's
PROOF_S = 3  # a face that was followed for less, on a body that never moved, may be a pattern in the bedding
RESUME_S = 12  # a face tracker gives a hidden face its track back for up to this long
ASTRAY_S = 2  # a face that its body has left is on the wall, unless the detector goes on seeing it for this long
STALE_S, STILL = 0.25, 0.2  # a face has stopped if it was lost this long ago, or has moved by less in face widths
HESITATE_S = 5  # a new face between two bodies waits for this long for them to part


class Face(NamedTuple):
    box: Box
    head: Head
    from_s: float  # the times of its first and last frames in the second
    until_s: float


@dataclass(eq=False)
class Person:
    number: int
    track: int  # of their latest face
    box: Box  # of that face; or of the body, once that has moved without it
    seen: int  # when their face last showed
    body: Body | None = None
    earlier_track: int | None = None  # it may resume
    shown_s: int = 0  # for which their face has shown on that body
    mixes: int = 0  # their body's, when it was last surely theirs
    moves: int = 0  # their body's, when the face last showed
    unclear_since: int | None = None
    entered: tuple[str | None, int] = None, 0  # the zone that they are in or before, and since when

    @property
    def has_moved_unseen(self) -> bool:
        """Whether their body has moved since their face last showed."""
        return self.body is not None and (self.body.is_moving or self.body.moves != self.moves)

    def why_faceless(self, second: int) -> Status | None:
        if self.seen == second:
            return None
        return Status.HIDDEN if self.unclear_since is None else Status.UNCLEAR_WHO


class People:
    def __init__(self) -> None:
        self._people: list[Person] = []
        self._numbers = count(1)
        self._waiting: dict[int, int] = {}  # the new faces between two bodies, and since when

    def step(self, second: int, faces: Mapping[int, Face], tracker: BodyTracker, scale: float) -> list[Person]:
        """Take the faces of a second by track. Gives the people in view, with or without a face.

        `scale` is the number of a thumbnail's pixels to one of the frame's.
        """
        for person in self._people:
            self._follow_body(second, person, tracker)
        self._waiting = {track: since for track, since in self._waiting.items() if track in faces}
        for track, face in sorted(faces.items(), key=lambda item: (item[1].from_s, item[0])):
            head = Head(face.head.centre * scale, face.head.down * scale)
            under = _bodies_under(head, tracker)
            if owner := self._known(track, face, faces) or self._person_for(second, track, face, faces, under):
                if owner.track != track:
                    owner.earlier_track, owner.track = owner.track, track
                self._show(second, owner, face, head, under, tracker)
        self._people = [person for person in self._people if self._is_kept(second, person, tracker)]
        in_view = [person for person in self._people if person.seen == second or self._is_proven(person)]
        for person in in_view:
            if person.seen < second and person.has_moved_unseen and person.body and person.body.area:
                person.box = person.body.box(scale)
        return in_view

    def _follow_body(self, second: int, person: Person, tracker: BodyTracker) -> None:
        while (body := person.body) and body.merged_into:
            is_clear = body.mixes == person.mixes and not self._owners(body.merged_into)
            person.body, person.mixes = body.merged_into, body.merged_into.mixes if is_clear else -1
        if person.body not in tracker.bodies:
            person.body = None
        elif person.body and (person.body.mixes != person.mixes or person.body.people > 1):
            person.unclear_since = person.unclear_since or second

    def _owners(self, body: Body) -> list[Person]:
        return [person for person in self._people if person.body is body]

    def _known(self, track: int, face: Face, faces: Mapping[int, Face]) -> Person | None:
        """Whose face this was before. A track that resumes beside the person's newer one is someone else's."""
        for person in self._people:
            if person.track == track or (person.earlier_track == track and _is_free(person, face, faces)):
                return person
        return None

    def _person_for(
        self, second: int, track: int, face: Face, faces: Mapping[int, Face], under: list[Body]
    ) -> Person | None:
        """Whose a new face is. None while that may yet become clear."""
        hidden = [
            person
            for body in under
            for person in self._owners(body)
            if _is_free(person, face, faces) and (_is_moved(body) or (body.has_face and person.box.is_near(face.box)))
        ]
        rivals = [body for body in under if _is_moved(body) or any(each.body is body for each in hidden)]
        if len(hidden) == len(rivals) == 1 and hidden[0].unclear_since is None:
            return hidden[0]
        if hidden and second - self._waiting.setdefault(track, second) < HESITATE_S:
            return None
        for person in hidden:
            person.unclear_since = person.unclear_since or second
        self._people.append(person := Person(next(self._numbers), track, face.box, second - 1))
        return person

    def _show(
        self, second: int, person: Person, face: Face, head: Head, under: list[Body], tracker: BodyTracker
    ) -> None:
        if person.body not in under:
            free = [body for body in under if _is_moved(body) or not self._owners(body)]
            if person.body and not person.body.has_moved:
                tracker.drop(person.body, is_lost=False)  # it was only a guess from this face, which has gone on
            person.body = free[0] if free else tracker.place_at_rest(_drawn(head, tracker.picture, HEAD, TORSO))
            person.mixes, person.shown_s = person.body.mixes, 0
        body = person.body
        assert body is not None
        is_still = person.shown_s > 0 and face.box.distance(person.box) < STILL * face.head.width
        is_alone = not _area_about(head, body.mask, FAR)  # a nodding head may show as little more than its shoulders
        has_stopped = (is_still and is_alone) or second - face.until_s > STALE_S
        is_left_behind = body.is_moving and has_stopped and not _area_about(head, body.mask)
        if is_left_behind and second - person.seen <= ASTRAY_S:
            person.seen = min(person.seen, second - 1)
            return
        person.shown_s += person.seen < second
        person.box, person.seen = face.box, second
        person.mixes, person.moves = body.mixes, body.moves
        if not body.is_awake:
            body.limbs = _drawn(head, tracker.picture, WHOLE)
        body.has_face |= person.shown_s >= PROOF_S
        is_shared = body.people > 1 or any(other.seen == second for other in self._owners(body) if other is not person)
        for owner in self._owners(body):
            owner.unclear_since = second if is_shared or owner is not person else None

    def _is_kept(self, second: int, person: Person, tracker: BodyTracker) -> bool:
        """Someone who is in doubt is kept only for as long as their own face may come back."""
        is_followed = self._is_proven(person) and person.unclear_since is None
        if is_followed or second - person.seen <= RESUME_S:
            return True
        if person.body and not person.body.is_someone:
            tracker.drop(person.body)
        return False

    @staticmethod
    def _is_proven(person: Person) -> bool:
        return person.body is not None and person.body.is_someone


def _is_moved(body: Body) -> bool:
    """Whether its outline is known from movement, and is not just a guess from a face."""
    return body.has_moved or body.is_moving


def _is_free(person: Person, face: Face, faces: Mapping[int, Face]) -> bool:
    """Whether the person's own face had gone before that one showed."""
    return person.track not in faces or faces[person.track].until_s <= face.from_s


def _bodies_under(head: Head, tracker: BodyTracker) -> list[Body]:
    """Those that a face may belong to, the foremost first. A walker's face may have been lost some steps ago."""
    near = []
    for body in reversed(sorted(tracker.bodies, key=lambda body: body.is_awake)):  # noqa: C413 - ties are reversed too
        if any(_area_about(head, mask) for mask in (body.mask, *(body.trail if body.is_awake else ()))):
            near.append(body)
    covers_face = near and near[0].has_moved and _area_about(head, near[0].mask, 0.5) >= ON_FACE * head.width**2
    return near[:1] if covers_face else near


def _area_about(head: Head, mask: Pixels, widths: float = REACH) -> int:
    reach = widths * head.width + 1
    left, top = (max(round(middle - reach), 0) for middle in (head.centre.real, head.centre.imag))
    right, bottom = (max(round(middle + reach), 0) for middle in (head.centre.real, head.centre.imag))
    return int(np.count_nonzero(mask[top:bottom, left:right]))


def _drawn(head: Head, like: Pixels, *ellipses: tuple[float, float, float]) -> Pixels:
    mask = np.zeros_like(like)
    for down, along, across in ellipses:
        centre = head.centre + down * head.down
        size = 2 * along * head.width, 2 * across * head.width
        cv2.ellipse(mask, ((centre.real, centre.imag), size, np.degrees(cmath.phase(head.down))), 255, cv2.FILLED)
    return mask
