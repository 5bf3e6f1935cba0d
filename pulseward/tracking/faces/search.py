"""Shows the detector views of a frame, and puts the faces that it finds back into the frame."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pulseward.detectors.detector import MIN_SCORE, Detection, Detector
from pulseward.frame import Frame
from pulseward.records import Box
from pulseward.tracking.faces.placement import SAME_PLACE, Placement
from pulseward.tracking.faces.sweep import ROLLS, pass_over
from pulseward.tracking.faces.symmetry import straighten
from pulseward.tracking.faces.view import View

COARSE_PIXELS = 256 * 192  # the usual upright scan, which finds faces down to about a twentieth of the frame's width
FINE_PIXELS = 960 * 540  # the upright scan for smaller ones
SMALLEST_FACE_PX = 8
# A grey face of 12 pixels mostly reaches this score, and little else does. A close look costs less than a finer pass.
HINT_SCORE, MOST_HINTS = 0.05, 3
CLOSE_LOOK_PX = 96
WIDE_LOOK, TIGHT_LOOK = 2.2, 1.7  # the side of a close look, in face widths; a grey face needs the tight one
USUAL_ASPECT = 1.3
ORIENTING_ROLLS = np.radians(np.arange(0, 360, 30))
ORIENTING_COLUMNS = 4  # the looks at those rolls are laid side by side, so that the detector runs once
NEW_FACE_SCORE = 0.7  # a known face is confirmed by any detection
SURE_SCORE = 0.8  # asked of a new face that is not upright: bedding has many more chances to pass for one of those
UPRIGHT = math.radians(25)
LEAST_SYMMETRY = 0.2  # of a new face, as a correlation with its mirror image
SAME_FACE = 0.6  # the overlap from which two boxes are one face


class Found(NamedTuple):
    placement: Placement
    score: float


def find_faces(detector: Detector, frame: Frame) -> list[tuple[Box, float]]:
    """The faces in one frame at any roll, best first: each one's box along the frame's axes, and its score."""
    search = FaceSearch(detector)
    views = [upright_view(frame, FINE_PIXELS), *(pass_over(frame, roll) for roll in ROLLS)]
    candidates = best_first(face for view in views for face in search.glimpse(frame, [view], ()))
    faces: list[tuple[Box, float]] = []

    def is_new(place: Placement) -> bool:
        return all(box.overlap(place.box) < SAME_FACE for box, _ in faces)

    for candidate, _ in candidates:
        if is_new(candidate) and (seen := nearest(search.look_at(frame, candidate), candidate)):
            face = search.orient(frame, seen.placement)
            if face and is_new(face.placement):
                faces.append((face.placement.box, face.score))
    return sorted(faces, key=lambda face: -face[1])


def upright_view(frame: Frame, most_pixels: int) -> View:
    return View.over((0, 0, frame.width, frame.height), 0, max(math.sqrt(frame.width * frame.height / most_pixels), 1))


def nearest(faces: Iterable[Found], place: Placement) -> Found | None:
    """The best of the faces that lie at `place`."""
    there = [face for face in faces if face.placement.distance(place) < SAME_PLACE]
    return max(there, key=lambda face: face.score, default=None)


class FaceSearch:
    """A face is given the roll of the view in which it was found, until `orient` finds its own."""

    def __init__(self, detector: Detector) -> None:
        self._detector = detector

    def scan(self, frame: Frame, views: Iterable[View], least_score: float = MIN_SCORE) -> list[Found]:
        """The faces in these views, best first."""
        faces = [face for v in views for face in _placed(v, self._detector.detect(v.colour(frame), least_score))]
        return best_first(faces)

    def glimpse(self, frame: Frame, views: Iterable[View], known: Sequence[Placement]) -> list[Found]:
        """As `scan`, and then the best few hints of faces, away from those and from the `known` ones."""
        found = self.scan(frame, views, HINT_SCORE)
        faces = [face for face in found if face.score >= MIN_SCORE]
        taken = [*known, *(face.placement for face in faces)]
        hints = [hint for hint in found[len(faces) :] if all(hint.placement.distance(place) > 1 for place in taken)]
        return faces + hints[:MOST_HINTS]

    def look_at(self, frame: Frame, place: Placement, insist: bool = True) -> list[Found]:
        """The faces about a known place, at its roll. To `insist` is to look again, closer, if none is right there."""
        faces = self.scan(frame, [_close_view(place, place.roll, WIDE_LOOK)])
        if insist and not nearest(faces, place):
            return self.scan(frame, [_close_view(place, place.roll, TIGHT_LOOK)]) or faces
        return faces

    def orient(self, frame: Frame, place: Placement) -> Found | None:
        """The face at `place` with its own roll, or None if what lies there does not bear a closer look.

        The detector's scores all round tell the roll to some 20 degrees, and which way is up; symmetry tells the rest.
        """
        sights = self._look_all_round(frame, place)
        # The detector often takes an upside-down face for a face too, but with a slightly lower score.
        votes = np.array([sight.score if sight else 0 for sight in sights]) ** 4
        if votes.max() < NEW_FACE_SCORE**4:
            return None
        best = int(np.argmax(votes + (np.roll(votes, 1) + np.roll(votes, -1)) / 2))
        about_best = (best + np.arange(-2, 3)) % len(votes)
        roll = cmath.phase(votes[about_best] @ np.exp(1j * ORIENTING_ROLLS[about_best]))
        sight = sights[best]
        straight, symmetry = straighten(frame, (sight.placement if sight else place).rolled_to(roll))
        if symmetry < LEAST_SYMMETRY:
            return None
        least_score = NEW_FACE_SCORE if abs(straight.roll) <= UPRIGHT else SURE_SCORE
        for span in WIDE_LOOK, TIGHT_LOOK:
            face = nearest(self.scan(frame, [_close_view(straight, straight.roll, span)]), straight)
            if face and face.score >= least_score:
                return face
        return None

    def _look_all_round(self, frame: Frame, place: Placement) -> list[Found | None]:
        """The face at `place` as the detector sees it at each of `ORIENTING_ROLLS`."""
        views = [_close_view(place, roll, TIGHT_LOOK) for roll in ORIENTING_ROLLS]
        pictures = [view.colour(frame) for view in views]
        starts = range(0, len(views), ORIENTING_COLUMNS)
        detections = self._detector.detect(np.vstack([np.hstack(pictures[i : i + ORIENTING_COLUMNS]) for i in starts]))
        sights = []
        for index, view in enumerate(views):
            row, column = divmod(index, ORIENTING_COLUMNS)
            corner = CLOSE_LOOK_PX * np.array([column, row, 0, 0])
            sights.append(nearest(_placed(view, [Detection(d.box - corner, d.score) for d in detections]), place))
        return sights


def best_first(faces: Iterable[Found]) -> list[Found]:
    return sorted(faces, key=lambda face: -face.score)


def _close_view(place: Placement, roll: float, span: float) -> View:
    side = span * place.width * max(place.aspect / USUAL_ASPECT, 1)
    return View(place.centre, cmath.rect(side / CLOSE_LOOK_PX, roll), (CLOSE_LOOK_PX, CLOSE_LOOK_PX))


def _placed(view: View, detections: Iterable[Detection]) -> list[Found]:
    return [
        Found(view.place(face.box), face.score)
        for face in detections
        if np.isfinite(face.box).all() and face.box[2:].min() * abs(view.step) >= SMALLEST_FACE_PX
    ]
