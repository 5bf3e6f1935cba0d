"""All that one camera knows apart from faces: whether it can see, the bodies in view, and who is in its zones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels, Pyramid
from pulseward.layout import Layout, Polygon
from pulseward.motion import STEPS_HZ
from pulseward.records import Blindness, Box, Floats
from pulseward.tracking.bodies.body import Body, Place
from pulseward.tracking.bodies.zones import ZoneWatch
from pulseward.tracking.freezing import FreezeWatch
from pulseward.tracking.people import Face, People, Person
from pulseward.tracking.room import RoomWatch
from pulseward.tracking.thumbnails import thumbnail

BLIND_STEPS = 3 * STEPS_HZ  # a shorter fault is a hand, a damaged picture or a change of mode, and only a gap
PASSING_S = 60  # a face that stays in a zone for longer is in it, wherever its body is: the zone may be a seat
THING_S = 600  # what has lain still for so long outside the zones, and never showed a face, is no longer followed


class Lookout:
    """For pictures of one size."""

    def __init__(self, layout: Layout, frame: Frame, pyramid: Pyramid, people: People) -> None:
        picture = thumbnail(pyramid)
        self.size, self.scale = pyramid.size, picture.shape[1] / pyramid.size[0]
        self.zones = {name: ZoneWatch(self._mask([zone], picture)) for name, zone in layout.zones.items()}
        self.room = RoomWatch(picture, ~self._mask(layout.masks, picture), bool(layout.zones or layout.masks))
        self.bodies: list[Body] = []  # as of the last second
        self._layout = layout
        self._freezing, self._people = FreezeWatch(frame, pyramid.halved(0)), people
        self._has_faces = False
        self._fault: Blindness | None = None
        self._step = self._seen_step = round(frame.time_s * STEPS_HZ) - 1

    @property
    def blindness(self) -> Blindness | None:
        is_lasting = self._step - self._seen_step >= BLIND_STEPS or self._fault is Blindness.FROZEN
        return self._fault if is_lasting else None

    def push(self, step: int, frame: Frame, pyramid: Pyramid) -> bool:
        """Take the picture of a step. Gives whether it shows the room."""
        if self._fault is None:
            self._seen_step = step - 1
        self._step, self._fault = step, self.room.push(step, thumbnail(pyramid), self._has_faces)
        if self._fault is None:
            self._freezing.push(frame, pyramid.halved(0))
            self._fault = Blindness.FROZEN if self._freezing.is_frozen else None
        return self._fault is None

    def close(self, second: int, faces: Mapping[int, Face], hints: Iterable[Box]) -> list[Person]:
        """At the end of a second: the people in view. `hints` may be faces, but are too unclear to be followed."""
        self._has_faces = bool(faces)
        if self.blindness:
            return []
        people = self._people.step(second, faces, self.room.tracker, self.scale)
        self.bodies = [body for body in self.room.tracker.bodies if body.is_someone]
        picture = self.room.tracker.picture
        for box in hints:
            if (name := self._layout.zone_at(box.centre)) and not self._layout.is_masked(box.centre):
                self.zones[name].hint(Place(self._mask([box.corners], picture), picture))
        for zone in self.zones.values():
            zone.step(second, self.bodies, picture)
        for body in self.bodies:
            is_wanted = body.has_face or any(zone.holds(body) for zone in self.zones.values())
            if body.resting_s > THING_S and not is_wanted:
                self.room.tracker.drop(body)
        has_seen = self._fault is None or self._step - self._seen_step < STEPS_HZ
        return [person for person in people if has_seen or person.seen == second]

    def zone_of(self, second: int, person: Person) -> str | None:
        """The zone in which their face is, or else the one that holds their body."""
        body = person.body
        has_face_box = person.seen == second or not person.has_moved_unseen
        outlined = body if body and (body.has_moved or not has_face_box) else None
        holding = (n for n, zone in self.zones.items() if outlined and (zone.holds(outlined) or zone.lies_in(outlined)))
        name = (self._layout.zone_at(person.box.centre) if has_face_box else None) or next(holding, None)
        if name != person.entered[0]:
            person.entered = name, second
        if name is None or body is None:
            return name
        is_passing = second - person.entered[1] < PASSING_S and self.zones[name].is_beside(body)
        return None if is_passing or self.zones[name].is_visitor(second, body) else name

    def faceless_boxes(self, second: int, people: Iterable[Person]) -> list[Box]:
        """About the resting bodies on which no face shows."""
        with_faces = {person.body for person in people if person.seen == second}
        return [body.box(self.scale) for body in self.bodies if not (body.is_awake or body in with_faces)]

    def outlines(self) -> list[Floats]:
        bodies = [body for body in self.room.tracker.bodies if body.is_someone]
        contours = (cv2.findContours(body.mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0] for body in bodies)
        return [] if self.blindness else [(points[:, 0] + 0.5) / self.scale for own in contours for points in own]

    def _mask(self, polygons: Sequence[Polygon], like: Pixels) -> Pixels:
        mask = np.zeros_like(like)
        for polygon in polygons:
            cv2.fillPoly(mask, [np.rint(np.multiply(polygon, self.scale)).astype(np.int32)], 255)
        return mask
