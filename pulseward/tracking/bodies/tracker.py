"""All the bodies of one camera. A body stays where it came to rest, until it is seen to leave.

A body at rest is a part of the background, so whoever passes before it leaves it as it was. It wakes when a change
begins on it. A change that begins elsewhere and is as large as a person starts a new body.
"""

from __future__ import annotations

from functools import reduce
from itertools import count

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.motion import STEPS_HZ
from pulseward.tracking.bodies.background import Background
from pulseward.tracking.bodies.body import (
    DISTURBED,
    MOVING_SHARE,
    PROOF_STEPS,
    RIVAL,
    SMALLEST,
    UNDISTURBED,
    Body,
    Place,
)
from pulseward.tracking.thumbnails import above, area, closed, differences, grown, parts, thick

TORSO_PX = 5  # a new body is at least this thick somewhere
JOIN_PX = 3  # parts that lie within twice this of each other are one
PLAIN_PX = 15  # plain cloth shows no motion, but lies between edges that do
LEFT_BEHIND = 0.7  # of the body's weight: that of a part which has stayed while the body went on
OWN_CHANGE = 0.3  # a change with this share on a resting body is that body's own
JUMP_SHARE = 0.7  # a change of which this share came in one step is no movement
SETTLE_STEPS = STEPS_HZ
LEARN_STEPS = 4 * STEPS_HZ  # a change that belongs to no body is learnt when it has stood for this long
LARGEST_SPECK = 1.5 * SMALLEST
SPECK = 0.15  # of a body's largest part: a smaller one that comes away is not the body
ORIGIN_STEPS = 2 * STEPS_HZ, 15 * STEPS_HZ  # for which a new body's origin grows, and is looked at
GONE_SHARE = 0.15  # a body with less of itself on its resting place has left that
RESTLESS, RESTLESS_S = 0.2, 60  # what moves in this share of the steps of about that time is a curtain or a screen
MOST_BODIES = 64


class BodyTracker:
    def __init__(self, picture: Pixels, watched: Pixels) -> None:
        """`watched` is the mask of what the layout does not mask."""
        self.bodies: list[Body] = []  # of two at rest in one place, the later lies in front
        self.background = Background(picture)
        self._unmasked = self._watched = watched
        self.picture = picture  # the last
        self._activity = np.zeros(picture.shape, np.float32)  # how often each pixel has moved lately, of 255
        self._quiet_steps = np.zeros_like(picture)  # for each pixel
        self._numbers, self._steps = count(1), 0

    def push(self, picture: Pixels, changes: Pixels) -> None:
        """Take the next step's thumbnail, at the background's exposure, and its `Background.changes`."""
        motion = differences(picture, self.picture)
        self.picture, self._steps = picture, self._steps + 1
        self._quiet_steps = cv2.add(self._quiet_steps, 1) & ~motion  # type: ignore[call-overload]
        cv2.accumulateWeighted(motion, self._activity, 1 / (RESTLESS_S * STEPS_HZ))
        changes, motion = changes & self._watched, motion & self._watched
        is_due = self._steps % STEPS_HZ == 0 or area(motion) >= SMALLEST // 4
        if self._awake() or (is_due and area(thick(changes, TORSO_PX)) >= SMALLEST // 2):
            specks = _specks(changes, motion)
            self._follow(picture, changes & ~specks, thick(motion, 2) & ~grown(specks, PLAIN_PX // 2))
        if self._steps % STEPS_HZ == 0:
            self._learn(picture, changes)

    def place_at_rest(self, mask: Pixels) -> Body:
        """Start a body where a face shows that someone is, although nothing has moved."""
        body = self._add(Place(mask, self.picture))
        body.settle(self.picture)
        self.background.learn(self.picture, mask)
        return body

    def relearn(self, picture: Pixels) -> None:
        """The light has changed, and the background with it."""
        self.background, self.picture = Background(picture), picture
        self.interrupt()
        for body in self._awake():
            body.held = body.weights

    def interrupt(self) -> None:
        """Some steps were missed."""
        for body in self.bodies:
            body.was_unseen = True

    def taken_by_people(self) -> Pixels:
        """The mask of the bodies, of what they have just changed, and of the places that they have left."""
        people = [body for body in self.bodies if body.is_someone or body.has_rested or body.is_moving]
        taken = self._covered_by(people)
        for body in people:
            if body.is_awake and body.trail:
                taken |= body.trail[-1] | body.place.mask | body.origin.mask
        return grown(taken, 2 * JOIN_PX)

    def drop(self, body: Body, is_lost: bool = True) -> None:
        if body not in self.bodies:  # two faces may have shared it
            return
        body.is_lost = is_lost
        self.bodies.remove(body)
        self.background.learn(self.picture, body.mask & ~self._covered_by(self._awake()))

    def _add(self, place: Place) -> Body:
        resting = [body for body in self.bodies if not body.is_awake]
        if len(self.bodies) >= MOST_BODIES and resting:
            self.drop(resting[0])
        self.bodies.append(body := Body(next(self._numbers), place))
        return body

    def _add_mover(self, mask: Pixels) -> None:
        """Someone who had passed for a part of another body."""
        body = self._add(Place(mask, self.picture))
        body.wake()
        body.has_moved = body.has_come_in = True
        body.moving_steps, body.steps = PROOF_STEPS, ORIGIN_STEPS[1] + 1

    def _awake(self) -> list[Body]:
        return [body for body in self.bodies if body.is_awake]

    def _covered_by(self, bodies: list[Body]) -> Pixels:
        covered = np.zeros_like(self.picture)
        for body in bodies:
            covered |= body.mask
        return covered

    def _follow(self, picture: Pixels, changes: Pixels, motion: Pixels) -> None:
        foreground, uncovered = self.background.explain(picture, changes)
        busy = grown(changes | self._covered_by(self._awake()), JOIN_PX)
        shares: list[tuple[Body, Pixels]] = []
        for part in sorted(parts(busy, SMALLEST), key=area, reverse=True):
            if body := self._owner(part, changes) or self._wake(part & changes, part & foreground):
                shares.append((body, part))
        moving, contrast = closed(grown(motion, 1), PLAIN_PX), self.background.contrast(picture)
        for body in self._awake():
            own = (part for each, part in shares if body in (each, each.merged_into))
            near = reduce(cv2.bitwise_or, own, body.mask)
            body.trail.append(changes & near)
            body.count_step(area(motion & near))
            has_nowhere_to_be = area(foreground & near) < RIVAL * area(uncovered & near) and not body.is_at_edge
            body.move((foreground | uncovered if has_nowhere_to_be else foreground) & near, changes, moving, contrast)
            self._split(body, motion)
            self._review(body, picture, changes & near, uncovered & ~body.mask)

    def _owner(self, part: Pixels, changes: Pixels) -> Body | None:
        """The moving body that a part of the changes belongs to."""
        owners = [body for body in self._awake() if area(body.mask & part)]
        if not owners:
            walking = (body for body in self._awake() if body.still_steps < 2 and area(body.surroundings() & part))
            return max(walking, key=lambda body: body.area, default=None)
        if not any(body.has_come_in or body.has_rested for body in owners):  # so it began as someone's limb
            woken = [b for b in self.bodies if not b.is_awake and area(b.mask & part & changes) > OWN_CHANGE * b.area]
            for body in woken:
                body.wake()
            owners += woken
        return self._merge(owners)

    def _wake(self, change: Pixels, foreground: Pixels) -> Body | None:
        """The resting body whose own change this is, or else a new one."""
        changed, resting = area(change), [body for body in self.bodies if not body.is_awake]
        if changed < SMALLEST // 2:
            return None
        near = [b for b in resting if area((grown(b.mask, JOIN_PX) | b.limbs) & change) >= OWN_CHANGE * changed]
        body = max(reversed(near), key=lambda each: area(each.mask & change), default=None)
        if body is None:
            if area(thick(foreground, TORSO_PX)) < SMALLEST:
                return None
            body = self._add(Place(change, self.background.settled.copy()))
        elif area(thick(change, TORSO_PX)) < max(SMALLEST // 2, MOVING_SHARE * body.area):
            return None
        body.wake()
        return body

    def _merge(self, bodies: list[Body]) -> Body:
        """Moving bodies that touch cannot be told apart, and go on as one."""
        kept, *others = sorted(bodies, key=lambda body: (not body.has_rested, body.number))
        for other in others:
            if kept.rivals(other):
                kept.people, kept.mixes = kept.people + other.people, kept.mixes + 1
                other.mixes += 1
            kept.has_moved |= other.has_moved
            kept.has_face |= other.has_face
            kept.cover(np.maximum(kept.weights, other.weights))
            kept.held = np.maximum(kept.held, other.held)
            self.bodies.remove(other)
            other.merged_into = kept
        return kept

    def _split(self, body: Body, motion: Pixels) -> None:
        """A part that has come away is someone else if it moves or if the body held two; otherwise it is a thing."""
        pieces = [part & body.mask for part in parts(grown(body.mask, body.reach_px // 2), 0)]
        if len(pieces) < 2:
            return
        least = max(SMALLEST, SPECK * max(map(area, pieces)))
        main, *others = sorted(pieces, key=lambda part: (area(part) < least, -area(part & motion), -area(part)))
        is_leading = body.still_steps == 0 and area(main & motion) >= SMALLEST // 2
        weight = body.mean_weight(main)
        for part in others:
            is_person = body.people > 1 or area(part & motion) >= max(SMALLEST, MOVING_SHARE * area(part))
            is_left = is_leading and (is_person or body.mean_weight(part) < LEFT_BEHIND * weight)
            if area(part) >= SMALLEST and not is_left:
                continue
            if is_person and area(part) >= max(RIVAL * area(main), SMALLEST):
                self._add_mover(part)
                body.people, body.mixes = max(body.people - 1, 1), body.mixes + 1
            elif not area(part & motion):
                self.background.learn(self.picture, part)
            body.remove(part)

    def _review(self, body: Body, picture: Pixels, changes: Pixels, uncovered: Pixels) -> None:
        """See whether a body that is awake has left its place, has come to rest, or has gone."""
        if not body.has_rested:
            self._review_origin(body, picture, changes)
        elif self._has_only_passed_over(body, picture):
            if body.area >= SMALLEST:
                self._add_mover(body.mask)
            body.go_back()
            return
        if body.still_steps < SETTLE_STEPS and not (body.has_gone_out and body.moving_steps):
            return
        vacated = (body.place.mask | body.origin.mask) & ~self._covered_by(self._awake())
        is_jump = not body.moving_steps and body.largest_step >= JUMP_SHARE * area(changes)
        if not (body.has_rested or body.has_moved):
            self.drop(body)
        elif is_jump:  # as from a lamp, a cut or a gap
            body.go_back()
            body.was_unseen = True
        elif body.has_gone_out:
            self.drop(body, is_lost=False)
        elif body.area < SMALLEST and self._is_back(body, picture):
            body.place = Place(body.origin.mask, picture)
            body.go_back()
        elif body.area < SMALLEST:
            self.drop(body, is_lost=not body.is_at_edge)
        else:
            body.settle(picture)
            self.bodies.sort(key=lambda each: each is body)
        self.background.learn(picture, grown(changes | vacated, 1))
        self.background.learn_room(picture, uncovered & changes)

    @staticmethod
    def _review_origin(body: Body, picture: Pixels, changes: Pixels) -> None:
        """Someone who gets up leaves their place changed. Someone who comes through a door leaves it as it was."""
        if body.steps <= ORIGIN_STEPS[0]:
            body.origin = Place(body.origin.mask | changes, body.origin.picture)
        if body.steps <= ORIGIN_STEPS[1]:
            vacated = Place(body.origin.mask & ~grown(body.mask, JOIN_PX), body.origin.picture)
            body.has_come_in = area(vacated.mask) >= SMALLEST and vacated.likeness(picture) > UNDISTURBED

    @staticmethod
    def _has_only_passed_over(body: Body, picture: Pixels) -> bool:
        """Whether what woke a body has moved away, and left its resting place as it was."""
        has_set_out = body.area < SMALLEST or body.share_in(grown(body.place.mask, 1)) < GONE_SHARE
        return has_set_out and body.place.likeness(picture) > UNDISTURBED

    @staticmethod
    def _is_back(body: Body, picture: Pixels) -> bool:
        """Whether someone who was there from the start is again as they were, and so looks like the empty room."""
        return body.has_rested and not body.has_come_in and body.origin.likeness(picture) > UNDISTURBED

    def _learn(self, picture: Pixels, changes: Pixels) -> None:
        self.background.follow_light(picture, changes)
        restless = above(self._activity, RESTLESS * 255)
        if area(restless):
            with_faces = self._covered_by([body for body in self.bodies if body.has_face])
            restless = closed(grown(restless, JOIN_PX), PLAIN_PX) & ~grown(with_faces, PLAIN_PX // 2)
        self._watched = self._unmasked & ~restless
        standing = above(self._quiet_steps, LEARN_STEPS)
        clear = ~grown(self._covered_by(self.bodies), JOIN_PX)
        self.background.learn(picture, standing & changes & clear)
        self.background.learn_room(self.background.settled, standing & ~grown(~clear, PLAIN_PX // 2))
        for body in [each for each in self.bodies if not each.is_awake]:
            self._check(body, picture)

    def _check(self, body: Body, picture: Pixels) -> None:
        """A resting body that was out of sight must still look as it did."""
        in_front = [*self._awake(), *self.bodies[self.bodies.index(body) + 1 :]]
        if area(body.mask & self._covered_by([other for other in in_front if other.has_moved])):
            body.was_unseen = True
        elif body.was_unseen and abs(body.place.likeness(picture)) < DISTURBED:
            self.drop(body)
        else:
            if body.was_unseen:
                self.background.learn(picture, body.mask)
            body.place, body.was_unseen = Place(body.mask, picture), False
            body.resting_s += 1


def _specks(changes: Pixels, motion: Pixels) -> Pixels:
    """The small changes that move by themselves, as dust and insects near the lens do."""
    number, labels, stats, _ = cv2.connectedComponentsWithStats(changes)
    sizes, places = stats[:, cv2.CC_STAT_AREA], labels.astype(np.intp)
    is_large = (sizes >= LARGEST_SPECK) & (np.arange(number) > 0)
    is_attached = np.bincount(places[grown(above(is_large, 0).take(places), JOIN_PX) > 0], minlength=number) > 0
    is_moving = np.bincount(places[motion > 0], minlength=number) > OWN_CHANGE * sizes
    return above(is_moving & ~is_attached, 0).take(places) & changes
