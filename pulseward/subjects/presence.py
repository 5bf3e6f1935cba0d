"""Whether a zone is occupied, as one camera sees it.

A face, a breathing rate or lasting movement makes it occupied. Nobody leaves a bed without moving it, so only a
silence that began with movement makes it empty: someone who stops breathing under a blanket is still there.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from pulseward.records import Presence

QUIET_S = 30  # without a face, a breath or movement, before a zone is empty
LEFT_QUIET_S = 10  # likewise, after the person's face was followed out of it
LEAVING_S = 10  # the movement of leaving comes at most this long before the last face or counted breath
UNSEEN_S = 600  # a person who has given no sign for this long, and was not seen to leave, may or may not be there
MOVEMENT, WIDE_MOVEMENT = 0.04, 0.25  # shares of the zone: a head or an arm; a body or the blanket
RESTLESS = 3, 10  # wide movement in this many of the last so many seconds shows a person


class Signs(NamedTuple):
    """What a camera saw of a zone in one second."""

    has_face: bool = False  # of the zone's person
    has_stranger: bool = False  # any other face in the zone
    has_rate: bool = False
    since_breath_s: float = math.inf
    moved: float = 0.0  # the share of the zone
    moved_by_others: float = 0.0  # the part of that which lies on the people whose faces are in view
    has_left: bool = False  # the person's face has just been followed out of the zone
    is_blind: bool = False  # breathing would not show, as in the dark


class Occupancy:
    def __init__(self, second: int) -> None:
        self.presence = Presence.UNKNOWN
        self._sign_s = float(second)  # the last face, breath or movement, or else when the watch began
        self._sure_s = -math.inf  # the last face, or breath that gave a rate
        self._moved_s = self._moved_widely_s = self._left_s = -math.inf
        self._movements: deque[int] = deque(maxlen=RESTLESS[0])
        self._was_seen = False  # someone has been in the zone since it was last empty,
        self._has_breathed = False  # and their breathing showed

    def step(self, second: int, signs: Signs) -> Presence:
        self._note(second, signs)
        is_restless = len(self._movements) == RESTLESS[0] and second - self._movements[0] < RESTLESS[1]
        if signs.has_face or signs.has_rate or is_restless:
            self.presence, self._was_seen = Presence.OCCUPIED, True
            self._has_breathed |= signs.has_rate
        elif signs.is_blind:  # the person may leave unseen
            self.presence, self._was_seen, self._has_breathed = Presence.UNKNOWN, False, False
        elif second - self._sign_s >= (LEFT_QUIET_S if self._left_s > self._sure_s else QUIET_S):
            self.presence = self._after_silence(second)
        if self.presence is Presence.EMPTY and signs.has_stranger:
            self.presence = Presence.UNKNOWN
        return self.presence

    def _note(self, second: int, signs: Signs) -> None:
        if signs.moved >= MOVEMENT:
            self._moved_s = second
        if signs.moved - signs.moved_by_others >= WIDE_MOVEMENT:  # a nurse who makes the bed is not in it
            self._movements.append(second)
        if signs.moved >= WIDE_MOVEMENT:
            self._moved_widely_s = second
        if signs.has_left:
            self._left_s = second
        if signs.has_face or signs.has_rate:
            self._sure_s = max(self._sure_s, second - (0 if signs.has_face else signs.since_breath_s))
        now = second if signs.has_face or signs.is_blind else -math.inf
        self._sign_s = max(self._sign_s, now, self._moved_s, second - signs.since_breath_s)

    def _after_silence(self, second: int) -> Presence:
        moved, moved_widely = (at_s > self._sure_s - LEAVING_S for at_s in (self._moved_s, self._moved_widely_s))
        if not self._was_seen or self._left_s > self._sure_s or moved_widely or (moved and self._has_breathed):
            self._was_seen = self._has_breathed = False
            return Presence.EMPTY
        if self._has_breathed and second - self._sign_s < UNSEEN_S:
            return self.presence
        return Presence.UNKNOWN


def combine(opinions: Iterable[Presence]) -> Presence:
    """One camera that sees someone is enough, and one that cannot tell leaves it to the others."""
    given = set(opinions)
    return next((each for each in (Presence.OCCUPIED, Presence.EMPTY) if each in given), Presence.UNKNOWN)
