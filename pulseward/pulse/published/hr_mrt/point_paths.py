"""Lucas-Kanade from two reference frames, with a polynomial filter on each point's path (thesis section 4.3)."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.published.camera.patches import Patch
from pulseward.records import Floats

RUN = 6  # the frames after the two references that are fitted together

Placed = tuple[Patch, Floats]  # a frame, and where the points are in it


def path_filter(times_s: Floats, order: int) -> Floats:
    """F of equation 4.13, for the capture times of R0 and I1 to I6. Its columns are the rows of equation 4.10."""
    powers = np.vander((times_s - times_s[0]) / (times_s[-1] - times_s[0]), order + 1)
    measured = np.repeat(powers, [1, *[2] * (RUN - 1), 1], axis=0)
    return powers[1:-1] @ np.linalg.pinv(measured)


class PointPaths:
    """Frames come out up to five late, because a place is final only when its run of six has been seen."""

    def __init__(self, patch: Patch, points: Floats, order: int) -> None:
        self.latest = points
        """The points in the newest frame, before filtering."""
        self._order = order
        self._older: Placed = patch, points
        self._newer: Placed = patch, points
        self._run: list[tuple[Patch, list[Floats]]] = []

    def push(self, patch: Patch) -> list[Placed]:
        """Take the next frame, and give those whose points have become final."""
        last = len(self._run) == RUN - 1
        references = [self._newer] if last else [self._newer, self._older]
        estimates = [reference.flow(points, patch, self.latest)[0] for reference, points in references]
        self._run.append((patch, estimates))
        self.latest = estimates[0]
        if not last:
            return []
        run, self._run = self._run, []
        times_s = np.array([self._newer[0].time_s, *(frame.time_s for frame, _ in run)])
        measured = np.array([self._newer[1], *(places for _, both in run for places in both)])
        filtered = np.tensordot(path_filter(times_s, self._order), measured, 1).astype(np.float32)
        final = [(frame, points) for (frame, _), points in zip(run[:-1], filtered, strict=True)]
        self._older, self._newer = final[-2:]
        self.push(patch)
        return final

    def flush(self) -> list[Placed]:
        """At the end: the frames of the unfinished run, with the mean of their two estimates."""
        run, self._run = self._run, []
        return [(patch, np.mean(estimates, axis=0)) for patch, estimates in run]
