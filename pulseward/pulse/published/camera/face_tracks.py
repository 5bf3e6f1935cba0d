"""Keeps a numbered track for each face in a camera's view, for the published methods."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from pulseward.detectors.detector import Detector
from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.pulse.published.camera.areas import Rect
from pulseward.pulse.published.camera.followers import Follower

SEARCH_EVERY_S = 1.0  # the whole frame, for faces that are new or lost
SEARCH_PX = 640  # the longer side of the picture for that search
CHECK_PX = 64  # the side of the picture in which a known face is looked for
CHECK_REACH = 1.6  # that picture's side, in the face's
CHECK_SLACK = 0.15  # the picture stays put until the face has moved by this many widths
CHECK_MOST_HZ = 30  # "every frame" of a faster camera
SAME_FACE = 0.5  # the overlap from which two boxes show one face
SAME_SIZE = 1.4  # the ratio of widths up to which two boxes can show one face
CONFIRMED_FOR_S = 1.0  # a face that no detection has confirmed for this long is not measured
FORGET_S = 2.5  # nor does it get its track back after this long, by when another person can have taken its place
MAX_FACES = 64
CLOCK_SLACK_S = 0.004  # timestamps are rounded, so that a check may come this much early


@dataclass
class _Track:
    follower: Follower
    looked_at: Rect  # the box on which the check's picture is centred
    seen_s: float
    checked_s: float


class FaceTracks:
    """Searches the frame once a second, and looks for each known face near its last place in between.

    `colour_for` names what needs colour, if mono frames must be refused.
    """

    def __init__(
        self,
        detector: Detector,
        follower: Callable[[Frame, Rect], Follower],
        check_every_s: float,
        colour_for: str | None = None,
    ) -> None:
        self._detector, self._follower, self._colour_for = detector, follower, colour_for
        self._check_every_s = max(check_every_s, 1 / CHECK_MOST_HZ) - CLOCK_SLACK_S
        self._tracks: dict[int, _Track] = {}
        self._numbers = itertools.count()
        self._searched_s = -math.inf
        self._format: tuple[int, int, bool] | None = None

    def push(self, frame: Frame) -> dict[int, Rect]:
        """The boxes of the faces in view, by track."""
        if frame.mono and self._colour_for:
            raise PulsewardError(
                f"{self._colour_for} compares red, green and blue, but these frames are mono. "
                "The default method and green work without colour."
            )
        if self._format != (picture := (frame.width, frame.height, frame.mono)):
            self._format, self._tracks = picture, {}
        now_s = frame.time_s
        self._tracks = {number: track for number, track in self._tracks.items() if now_s - track.seen_s < FORGET_S}
        for track in self._tracks.values():
            track.follower.follow(frame)
            if now_s - track.checked_s >= self._check_every_s:
                self._check(frame, track)
        if now_s - self._searched_s >= SEARCH_EVERY_S - CLOCK_SLACK_S:
            self._search(frame)
        self._drop_doubles()
        return {
            number: track.follower.box
            for number, track in self._tracks.items()
            if now_s - track.seen_s < CONFIRMED_FOR_S
        }

    def _check(self, frame: Frame, track: _Track) -> None:
        track.checked_s = frame.time_s
        if detected := self._near(frame, track.looked_at) or self._near_follower(frame, track):
            self._confirm(frame, track, detected)

    def _near_follower(self, frame: Frame, track: _Track) -> Rect | None:
        box = track.follower.box
        return self._near(frame, box) if box.distance(track.looked_at) > CHECK_SLACK * box.w else None

    def _confirm(self, frame: Frame, track: _Track, detected: Rect) -> None:
        track.seen_s = frame.time_s
        track.follower.confirm(frame, detected)
        if detected.distance(track.looked_at) > CHECK_SLACK * detected.w:
            track.looked_at = detected

    def _search(self, frame: Frame) -> None:
        now_s = self._searched_s = frame.time_s
        scale = min(SEARCH_PX / max(frame.width, frame.height), 1)
        for found in self._detect(frame, (0, 0, frame.width, frame.height), scale):
            known = [track for track in self._tracks.values() if _covers(track.follower.box, found)]
            if known:
                track = min(known, key=lambda track: found.distance(track.follower.box))
                if track.seen_s < track.checked_s and _same_size(track.follower.box, found):
                    self._confirm(frame, track, found)
            elif len(self._tracks) < MAX_FACES and (box := self._near(frame, found)):
                self._tracks[next(self._numbers)] = _Track(self._follower(frame, box), found, now_s, now_s)

    def _drop_doubles(self) -> None:
        """When two faces cross, both tracks end up on the one in front, and neither trace is one person's any more."""
        for (first, one), (second, other) in itertools.combinations(list(self._tracks.items()), 2):
            if one.follower.box.box.overlap(other.follower.box.box) >= SAME_FACE:
                for number, track, rival in ((first, one, other), (second, other, one)):
                    if track.seen_s - rival.seen_s < CONFIRMED_FOR_S:
                        self._tracks.pop(number, None)

    def _near(self, frame: Frame, box: Rect) -> Rect | None:
        """The detection that is most like `box`, if one overlaps it."""
        side = CHECK_REACH * max(box.w, box.h)
        width, height = min(side, frame.width), min(side, frame.height)
        x, y, _, _ = Rect.about(box.centre, width, height)
        inside = Rect(min(max(x, 0), frame.width - width), min(max(y, 0), frame.height - height), width, height)
        faces = self._detect(frame, inside.window(frame.width, frame.height), CHECK_PX / side)
        nearest = min((face for face in faces if _same_size(face, box)), key=box.distance, default=None)
        return nearest if nearest and box.distance(nearest) < box.w / 2 else None

    def _detect(self, frame: Frame, window: tuple[int, int, int, int], scale: float) -> list[Rect]:
        left, top, right, bottom = window
        size = max(round((right - left) * scale), 1), max(round((bottom - top) * scale), 1)
        across, down = (right - left) / size[0], (bottom - top) / size[1]
        boxes = (face.box.tolist() for face in self._detector.detect(frame.preview(*window, size)))
        return [Rect(left + x * across, top + y * down, w * across, h * down) for x, y, w, h in boxes if min(w, h) >= 1]


def _same_size(one: Rect, other: Rect) -> bool:
    return max(one.w, other.w) <= SAME_SIZE * min(one.w, other.w)


def _covers(known: Rect, found: Rect) -> bool:
    """Whether a detection is a known face again, or a part of it that the detector took for a face."""
    return known.box.overlap(found.box) >= SAME_FACE / 2 and found.w <= SAME_SIZE * known.w
