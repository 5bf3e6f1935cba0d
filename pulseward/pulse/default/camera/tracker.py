"""All the faces of one camera: starting, confirming, losing and finding them again."""

from __future__ import annotations

import math
from itertools import combinations

from pulseward.detectors.detector import Detector
from pulseward.frame import Frame
from pulseward.pulse.default.camera.placement import Placement
from pulseward.pulse.default.camera.search import FaceSearch
from pulseward.pulse.default.camera.track import Track

SCAN_EVERY_S = 1.0
RECHECK_S = 0.2  # the least time between close looks at one face
UNSEEN_S = 1.2  # a face that the detector has not confirmed for this long is hidden or gone
REMEMBER_S = 5.0  # a hidden face that returns within this time continues its track
NEW_FACE_SCORE = 0.7  # a known face is confirmed by any detection
SAME_PLACE = 0.5  # face widths
CROWDED = 1.4  # faces this near may drag each other's points along
REACH = 1.2  # how far from its expected place a hidden face may turn up
SAME_SIZE = 0.45  # as the logarithm of a ratio
SAME_FACE = 0.6  # the overlap from which a new box is a face that is already followed
ASTRAY, FOLLOWED = 0.3, 0.2  # among rival tracks: what a face width off course costs, and being on the face gains
MAX_FACES = 64


class Tracker:
    def __init__(self, detector: Detector) -> None:
        self.tracks: dict[int, Track] = {}
        self._search = FaceSearch(detector)
        self._scan_due_s = -math.inf
        self._count = 0
        self._size = 0, 0

    def push(self, frame: Frame) -> None:
        now_s = frame.time_s
        if self._size != (frame.width, frame.height):
            self._size, self.tracks, self._scan_due_s = (frame.width, frame.height), {}, -math.inf
        for track in self._visible():
            track.advance(frame)
        if now_s >= self._scan_due_s:
            self._scan_due_s = now_s + SCAN_EVERY_S
            self.tracks = {key: track for key, track in self.tracks.items() if now_s - track.seen_s <= REMEMBER_S}
            self._scan(frame)
        for track in list(self.tracks.values()):
            overdue = now_s - track.seen_s >= SCAN_EVERY_S
            if (overdue or track.in_doubt or track.crowded) and now_s - track.checked_s >= RECHECK_S:
                track.checked_s = now_s
                self._look_at(frame, track.placement if track.visible else track.expected(now_s))
                if track.visible and now_s - track.seen_s >= UNSEEN_S:
                    track.lose()

    def _visible(self) -> list[Track]:
        return [track for track in self.tracks.values() if track.visible]

    def _scan(self, frame: Frame) -> None:
        self._mark_crowds(frame.time_s)
        for found, _ in self._search.scan(frame):
            known = next((t for t in self._visible() if not t.crowded and t.agrees_with(found)), None)
            if known:
                known.confirm(frame, found)
            elif all(t.crowded or t.placement.distance(found) > SAME_PLACE for t in self._visible()):
                settled = self._search.settle(frame, found)
                if settled:
                    self._look_at(frame, settled)

    def _mark_crowds(self, now_s: float) -> None:
        places = {track: track.placement if track.visible else track.expected(now_s) for track in self.tracks.values()}
        for track in places:
            track.crowded = False
        for first, second in combinations(places, 2):
            if places[first].distance(places[second]) < CROWDED:
                first.crowded = second.crowded = True

    def _look_at(self, frame: Frame, place: Placement) -> None:
        """Give the faces about `place` to the tracks that they continue, and start a track for a new one."""
        self._mark_crowds(frame.time_s)
        for found, score in self._search.look_at(frame, place):
            if found.distance(place) > REACH or found.stretch(place) > 2 * SAME_SIZE:
                continue
            claims = [track for track in self.tracks.values() if self._may_continue(track, found, frame.time_s)]
            if len(claims) > 1:
                claims.sort(key=lambda track: self._misfit(track, frame, found))
            if claims and (claims[0].visible or score >= NEW_FACE_SCORE):
                claims[0].confirm(frame, found)
                for rival in claims[1:]:
                    if rival.visible and rival.placement.distance(found) < SAME_PLACE:
                        rival.lose()
            elif score >= NEW_FACE_SCORE and found.distance(place) < SAME_PLACE and self._has_room(found):
                self._count += 1
                self.tracks[self._count] = Track(frame, found)

    @staticmethod
    def _may_continue(track: Track, found: Placement, now_s: float) -> bool:
        if track.placement.stretch(found) > SAME_SIZE * (2 if track.visible else 1):
            return False
        if track.visible and track.placement.distance(found) < SAME_PLACE:
            return True
        unsure = not track.visible or track.in_doubt
        near = min(track.expected(now_s).distance(found), track.placement.distance(found)) < REACH
        return unsure and near and track.seen_s < now_s

    @staticmethod
    def _misfit(track: Track, frame: Frame, found: Placement) -> float:
        followed = track.visible and track.placement.distance(found) < SAME_PLACE
        astray = min(track.expected(frame.time_s).distance(found), 1)
        return track.unlikeness(frame, found) + ASTRAY * astray - FOLLOWED * followed

    def _has_room(self, found: Placement) -> bool:
        visible = self._visible()
        return len(visible) < MAX_FACES and all(track.placement.box.overlap(found.box) < SAME_FACE for track in visible)
