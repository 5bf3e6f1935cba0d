"""Follows a face from one frame to the next with Lucas-Kanade points."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels, halve
from pulseward.records import Floats
from pulseward.tracking.faces.placement import Placement, Points, grid

POINTS = grid(4, 5, span=0.8)
WINDOW_FACES = 1.7  # the side of the window that is searched, in face widths
LARGEST_FACE_PX = 72  # the window is halved until the face is no wider than this
BLUR_PX = 11  # of the high-pass filter
OUTLIER_PX = 0.4  # a point that misses the common motion by this much counts half
UNCHANGED = 0.01  # the misfit up to which a face has kept its pose since the reference frame
_FLOW = {
    "winSize": (9, 9),
    "maxLevel": 2,
    "criteria": (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.03),
    "flags": cv2.OPTFLOW_USE_INITIAL_FLOW | cv2.OPTFLOW_LK_GET_MIN_EIGENVALS,
}
# The middle of a head is nearer than its rim, so it moves further when the head turns.
_NEARNESS = np.abs(POINTS).mean() - np.abs(POINTS)
_NEARNESS /= np.abs(_NEARNESS).mean()


@dataclass(frozen=True)
class Step:
    placement: Placement
    turn: complex  # the middle's motion against the rim's, in the face's own widths and axes: yaw + i pitch
    misfit: float  # how far the points stray from moving as one, in face widths


@dataclass(frozen=True, eq=False)
class _Window:
    origin: complex
    pixels: Pixels


class FlowTracker:
    """Holds a small grey window of the last frame, and finds its content in the next."""

    def __init__(self, frame: Frame, placement: Placement) -> None:
        self._scale = 1
        while placement.width / self._scale > LARGEST_FACE_PX:
            self._scale *= 2
        side = WINDOW_FACES * placement.width
        self._size = tuple(int(min(side, most)) // self._scale * self._scale for most in (frame.width, frame.height))
        self._window = self._cut(frame, placement.centre)
        self._reference = self._window, placement

    def follow(self, frame: Frame, placement: Placement) -> Step | None:
        """Where the face that was at `placement` is now; None if there is nothing to hold on to."""
        earlier, self._window = self._window, self._cut(frame, placement.centre)
        points = placement.locate(POINTS)
        return self._match(earlier, points, points, placement)

    def without_drift(self, placement: Placement) -> Placement:
        """The last placement, measured against a reference frame: the errors of small steps add up over hours.

        A face that no longer looks as it did in the reference is left where it is, and becomes the new reference.
        """
        window, then = self._reference
        step = self._match(window, then.locate(POINTS), placement.locate(POINTS), placement)
        if step is None or step.misfit > UNCHANGED:
            self._reference = self._window, placement
            return placement
        return step.placement

    def _match(self, earlier: _Window, earlier_points: Points, points: Points, placement: Placement) -> Step | None:
        """Find an earlier window's points in the newest, starting from `points`, which lie on `placement`."""
        start, guess = self._in_window(earlier_points, earlier), self._in_window(points, self._window)
        found, held, texture = cv2.calcOpticalFlowPyrLK(
            earlier.pixels, self._window.pixels, start, guess.copy(), **_FLOW
        )  # type: ignore[call-overload]
        moves = (found - guess).view(np.complex64).ravel()
        trust = np.sqrt(np.maximum(texture, 0) * held).ravel()
        if np.count_nonzero(trust) < len(POINTS) // 4:
            return None
        shift, spin, strays = _fit_similarity(points - placement.centre, moves, trust)
        moved = Placement(
            placement.centre + self._scale * shift, placement.axis * (1 + self._scale * spin), placement.aspect
        )
        in_faces = self._scale / placement.width
        shares = trust / trust.sum()
        misfit = float(shares @ np.abs(strays))
        turn = self._scale * complex((_NEARNESS * shares) @ strays) / placement.axis
        return Step(moved, turn, in_faces * misfit)

    def _in_window(self, points: Points, window: _Window) -> Pixels:
        inside = (points - window.origin) / self._scale - (0.5 + 0.5j)
        return inside.astype(np.complex64).view(np.float32).reshape(-1, 2)

    def _cut(self, frame: Frame, centre: complex) -> _Window:
        (width, height), scale = self._size, self._scale
        left = min(max(int(centre.real - width / 2), 0), frame.width - width) // scale * scale
        top = min(max(int(centre.imag - height / 2), 0), frame.height - height) // scale * scale
        window = frame.grey(left, top, left + width, top + height)
        for _ in range(scale.bit_length() - 1):
            window = halve(window)
        # Lucas-Kanade assumes constant brightness, so on smooth skin it would report the pulse as motion.
        # Subtracting a blurred copy (a high-pass filter) removes the pulse and keeps the edges.
        return _Window(complex(left, top), cv2.addWeighted(window, 1, cv2.blur(window, (BLUR_PX, BLUR_PX)), -1, 128))


def _fit_similarity(arms: Points, moves: Points, trust: Floats) -> tuple[complex, complex, Points]:
    """The shift and spin for which `moves` is nearest to `shift + spin * arms`, and what is left of each move.

    The spin's real part is growth and its imaginary part rotation. The fit is by least squares, reweighted once
    with Cauchy's weights, so that a blinking eye or a moving mouth counts less.
    """
    weights = trust
    for _ in range(2):
        weights = weights / weights.sum()
        mean_move, middle = weights @ moves, weights @ arms
        levers = arms - middle
        weighted = weights * levers
        spin = np.vdot(weighted, moves) / np.vdot(weighted, levers).real
        strays = moves - mean_move - spin * levers
        weights = trust / (1 + (np.abs(strays) / OUTLIER_PX) ** 2)
    return complex(mean_move - spin * middle), complex(spin), strays
