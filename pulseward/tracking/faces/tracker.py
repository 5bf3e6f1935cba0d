"""All the faces of one camera: starting, confirming, losing and finding them again.

One track is one person. A track goes on for as long as its face is followed without a break. After a break it goes
on only with a face that turns up nearby within `REMEMBER_S` and looks like it; any other face starts a new track.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

from pulseward.detectors.detector import Detector
from pulseward.frame import Frame
from pulseward.records import Box
from pulseward.tracking.faces.appearance import SAME_PERSON
from pulseward.tracking.faces.placement import SAME_PLACE, Placement
from pulseward.tracking.faces.search import (
    COARSE_PIXELS,
    FINE_PIXELS,
    NEW_FACE_SCORE,
    SAME_FACE,
    SURE_SCORE,
    FaceSearch,
    Found,
    best_first,
    nearest,
    upright_view,
)
from pulseward.tracking.faces.sweep import Sweep
from pulseward.tracking.faces.track import SLIP, Track
from pulseward.tracking.faces.view import View

SCAN_EVERY_S = 1.0  # for upright faces, while the picture moves
CALM_SCAN_EVERY_S = 8.0  # while nothing moves and no face is hidden
CLOSE_LOOKS_A_SCAN = 3  # they cost the same, so a scan confirms this many faces or more
FINE_EVERY_S, CALM_FINE_EVERY_S = 15.0, 60.0  # for small ones
TRUST_S = 5.0  # a face that has not changed is shown to the detector this often
RECHECK_S = 0.2  # the least time between close looks at one face
UNSEEN_S = 1.2  # a face that the detector has not confirmed for this long is hidden or gone
REMEMBER_S = 10.0  # a hidden face that returns within this time continues its track
FORGET_S = REMEMBER_S + UNSEEN_S  # counted from the last confirmation, which may be well before the face was hidden
HESITATE_S = 1.0  # a face may be half covered as it returns, so one that looks unlike is not a stranger at once
HESITATE_CROWDED_S = 3.0  # likewise, as it comes out from behind another face
TOUCHING = 1.0  # faces this near, in face widths, cover part of each other
CROWDED = 1.4  # faces this near may drag each other's points along
REACH = 1.2  # how far from its expected place a hidden face may turn up; twice as far if it has turned over
TURNED_OVER = math.radians(45)
SAME_SIZE = 0.45  # as the logarithm of a ratio
ASTRAY, FOLLOWED = 0.3, 0.2  # among rival tracks: what a face width off course costs, and being on the face gains
# The time between checks of a face's roll: when the detector misses it, when it is unsure, and otherwise.
ORIENT_MISSED_S, ORIENT_WEAK_S, ORIENT_EVERY_S = 0.5, 5.0, 60.0
MAX_FACES = 64


class Tracker:
    _sweep: Sweep

    def __init__(self, detector: Detector) -> None:
        self.tracks: dict[int, Track] = {}
        self.targets: Sequence[Box] = ()  # the resting bodies on which no face shows
        self.hints: list[Box] = []  # faces that did not bear a closer look; whoever reads them empties the list
        self._search = FaceSearch(detector)
        self._scanned_s = self._fine_s = -math.inf
        self._count = 0
        self._size: tuple[int, int] | None = None

    def push(self, *frames: Frame, slowdown: float = 1.0) -> None:
        """Take a burst of frames of one size and format, and search the last. Searches are `slowdown` times rarer."""
        frame = frames[-1]
        now_s = frame.time_s
        if self._size != (frame.width, frame.height):
            self._resize(frame)
        self.tracks = {key: track for key, track in self.tracks.items() if now_s - track.seen_s <= FORGET_S}
        for track in self._visible():
            track.advance(frames)
        for track in self._visible():
            if track.broken:
                self._check(frame, track)
        if due := self._due(now_s):
            self._mark_crowds(now_s)
        for track in due:
            if now_s - track.detected_s < slowdown * TRUST_S and track.is_unchanged:
                track.note_seen(now_s)
        self._scan(frame, slowdown)
        for track in list(self.tracks.values()):
            overdue = now_s - track.seen_s >= SCAN_EVERY_S
            unsure = overdue or track.in_doubt or track.crowded or track.roll_is_due(now_s, ORIENT_EVERY_S)
            if unsure and now_s - track.checked_s >= RECHECK_S:
                self._check(frame, track)

    def _visible(self) -> list[Track]:
        return [track for track in self.tracks.values() if track.visible]

    def _due(self, now_s: float) -> list[Track]:
        """The visible faces that must be confirmed again."""
        return [track for track in self._visible() if now_s - track.seen_s >= SCAN_EVERY_S]

    def _resize(self, frame: Frame) -> None:
        """The first frame, or the first of another size: the faces must be found again."""
        if self._size:
            for track in self.tracks.values():
                track.rescale(frame.width / self._size[0], frame.height / self._size[1])
        self._size, self._sweep = (frame.width, frame.height), Sweep(frame)
        self._scanned_s = self._fine_s = -math.inf

    def _scan(self, frame: Frame, slowdown: float) -> None:
        """Search the views that are due, to confirm known faces cheaply and to find others."""
        now_s = frame.time_s
        followed = [track.placement for track in self._visible()]
        faces = self._search.glimpse(frame, self._sweep.due(frame, followed, self.targets, slowdown), followed)
        if upright := self._upright_scan(frame, slowdown):
            faces = best_first(faces + self._search.scan(frame, [upright]))
        if faces:
            self._mark_crowds(now_s)
        for found, _ in faces:
            there = [track for track in self._visible() if track.placement.distance(found) < SAME_PLACE]
            if not there:
                self._look_at(frame, found, insist=True)
            elif not there[0].crowded and there[0].seen_s < now_s and there[0].agrees_with(found):
                there[0].confirm(frame, found)

    def _upright_scan(self, frame: Frame, slowdown: float) -> View | None:
        """The view for upright faces, if one is due."""
        now_s, motion_s, visible = frame.time_s, self._sweep.motion_s, self._visible()
        is_calm = motion_s < self._scanned_s - SCAN_EVERY_S and len(visible) == len(self.tracks)
        every_s = slowdown * (CALM_SCAN_EVERY_S if is_calm else SCAN_EVERY_S)
        if len(self._due(now_s)) >= CLOSE_LOOKS_A_SCAN:
            every_s = SCAN_EVERY_S
        if now_s - self._scanned_s < every_s:
            return None
        self._scanned_s = now_s
        if now_s - self._fine_s < slowdown * (CALM_FINE_EVERY_S if motion_s < self._fine_s else FINE_EVERY_S):
            return upright_view(frame, COARSE_PIXELS)
        self._fine_s = now_s
        return upright_view(frame, FINE_PIXELS)

    def _mark_crowds(self, now_s: float) -> None:
        places = {track: track.placement if track.visible else track.expected(now_s) for track in self.tracks.values()}
        for track in places:
            track.crowded = track.touched = False
        for first, second in combinations(places, 2):
            distance = places[first].distance(places[second])
            if distance < CROWDED:
                first.crowded = second.crowded = True
            if distance < TOUCHING and first.visible and second.visible:
                first.touched = second.touched = True

    def _check(self, frame: Frame, track: Track) -> None:
        """Ask the detector whether a track's face is where it should be, and lose it if it has not been for long."""
        now_s = track.checked_s = frame.time_s
        if not track.visible:
            self._look_at(frame, track.expected(now_s), insist=False)
            return
        score = self._look_at(frame, track.placement, insist=True)
        every_s = ORIENT_EVERY_S if score >= SURE_SCORE else ORIENT_WEAK_S if score else ORIENT_MISSED_S
        if track.visible and track.roll_is_due(now_s, every_s):
            self._check_roll(frame, track, score)
        if track.visible and track.seen_s < now_s:
            track.miss()
            if track.broken or now_s - track.seen_s >= UNSEEN_S:
                track.lose()

    def _check_roll(self, frame: Frame, track: Track, score: float) -> None:
        """`score` is the detector's at the track's roll. Only a better one may turn the track right over."""
        face = self._search.orient(frame, track.placement)
        track.note_roll_check(frame.time_s)
        if face is None or face.placement.stretch(track.placement) > SAME_SIZE:
            return
        if face.placement.twist(track.placement) > TURNED_OVER and face.score <= score:
            return
        if track.seen_s == frame.time_s:
            track.confirm(frame, face.placement)
        else:
            self._assign(frame, face.placement)

    def _look_at(self, frame: Frame, place: Placement, insist: bool) -> float:
        """Give the faces about `place` to their tracks, or start one. Returns the score of the face right there."""
        self._mark_crowds(frame.time_s)
        seen = self._search.look_at(frame, place, insist)
        faces = [face for face in seen if _may_lie_at(face, place)]
        for found, score in faces:
            near = [track for track in self._visible() if self._is_near(track, found, frame.time_s)]
            if any(track.placement.twist(found) < TURNED_OVER for track in near) and self._assign(frame, found):
                continue
            if not self._has_room(found):
                continue
            if face := self._search.orient(frame, found):
                self._welcome(frame, face)
            elif score >= NEW_FACE_SCORE:
                self.hints = [*self.hints, found.box][-MAX_FACES:]
        best = nearest(faces, place)
        return best.score if best else 0.0

    def _welcome(self, frame: Frame, face: Found) -> None:
        """A face that no track was following resumes a hidden track, or starts its own."""
        now_s, found = frame.time_s, face.placement
        self._sweep.favour(found)
        if self._assign(frame, found) or not self._has_room(found):
            return
        refusing = [track for track in self.tracks.values() if self._is_near(track, found, now_s)]
        waits_s = [track.refuse(now_s) for track in refusing]
        crowded = any(track.placement.distance(found) < CROWDED for track in self._visible() if not track.broken)
        if all(wait_s >= (HESITATE_CROWDED_S if crowded else HESITATE_S) for wait_s in waits_s):
            self._count += 1
            self.tracks[self._count] = Track(frame, found)

    def _assign(self, frame: Frame, found: Placement) -> bool:
        """Give a face to the track that it continues best, if there is one."""
        near = [track for track in self.tracks.values() if self._is_near(track, found, frame.time_s)]
        if len(near) == 1 and near[0].is_on(frame, found):
            near[0].confirm(frame, found)
            return True
        # A face that has stayed in sight may change its tone all the same, as a lamp is switched on.
        likeness = {track: track.appearance.likeness(frame, found, any_tone=track.visible) for track in near}
        claims = [t for t in near if likeness[t] >= SAME_PERSON or (t.is_on(frame, found) and t.agrees_with(found))]
        if not claims:
            return False
        owner = max(claims, key=lambda track: likeness[track] + _fit_of_place(track, found, frame.time_s))
        for key, rival in list(self.tracks.items()):
            if rival is not owner and rival in near and rival.visible and rival.placement.distance(found) < SAME_PLACE:
                rival.lose()
                if rival.started_s > owner.seen_s:  # it began while the owner was hidden, on the owner's face
                    del self.tracks[key]
        owner.confirm(frame, found)
        return True

    @staticmethod
    def _is_near(track: Track, found: Placement, now_s: float) -> bool:
        """Whether a face's place and size allow it to be this track's."""
        if track.placement.stretch(found) > SAME_SIZE * (2 if track.visible else 1):
            return False
        if track.seen_s == now_s:
            return track.placement.distance(found) <= SLIP
        if track.visible and track.placement.distance(found) < SAME_PLACE:
            return True
        unsure = not track.visible or track.in_doubt
        reach = REACH * (2 if track.placement.twist(found) > TURNED_OVER else 1)
        near = min(track.expected(now_s).distance(found), track.placement.distance(found)) < reach
        return unsure and near

    def _has_room(self, found: Placement) -> bool:
        """Whether a face can be another than those that are being followed."""
        followed = [track for track in self._visible() if not track.broken]
        return len(followed) < MAX_FACES and all(t.placement.box.overlap(found.box) < SAME_FACE for t in followed)


def _may_lie_at(face: Found, place: Placement) -> bool:
    """Whether a detection can be the face that was looked for. A weak one of another size is a false alarm."""
    most_stretch = SAME_SIZE * (2 if face.score >= SURE_SCORE else 1)
    return face.placement.distance(place) <= REACH and face.placement.stretch(place) <= most_stretch


def _fit_of_place(track: Track, found: Placement, now_s: float) -> float:
    """What a track's place adds to its likeness, when several tracks claim one face."""
    followed = track.visible and track.placement.distance(found) < SAME_PLACE
    return FOLLOWED * followed - ASTRAY * min(track.expected(now_s).distance(found), 1)
