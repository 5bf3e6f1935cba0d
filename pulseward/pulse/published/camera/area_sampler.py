"""The camera's side of most published methods: one mean colour for each face and frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pulseward.batches import Samples
from pulseward.detectors.detector import Detector
from pulseward.frame import Frame
from pulseward.pulse.published.camera.areas import Rect
from pulseward.pulse.published.camera.face_tracks import FaceTracks
from pulseward.pulse.published.camera.followers import DetectedBox, KltBox
from pulseward.pulse.published.camera.patches import levels
from pulseward.records import Floats


def mean_colour(frame: Frame, areas: Sequence[Rect]) -> Floats | None:
    """The mean over the areas, in which a pixel on an edge counts by its share. None if they miss the frame."""
    total, weight = np.zeros(1 if frame.mono else 3), 0.0
    for area in areas:
        touched = Rect.about(area.centre, area.w + 2, area.h + 2)
        left, top, right, bottom = touched.window(frame.width, frame.height)
        across, down = _shares(left, right, area.x, area.w), _shares(top, bottom, area.y, area.h)
        window = levels(frame.crop(left, top, right, bottom))
        total += across @ (down @ window.reshape(len(down), -1)).reshape(len(across), -1)
        weight += across.sum() * down.sum()
    return total / weight if weight > 0 else None


def _shares(first: int, last: int, start: float, length: float) -> Floats:
    return np.diff(np.clip(np.arange(first, last + 1.0), start, start + length))


class AreaSampler:
    """Averages the same areas, given as shares of the box, in every face.

    With `remove_steps`, a frame in which a box moves is measured in its old place too, and the difference is taken
    off the trace from then on.
    """

    def __init__(self, faces: FaceTracks, areas: Sequence[Rect], remove_steps: bool = False) -> None:
        self._faces, self._areas, self._remove_steps = faces, areas, remove_steps
        self._rows: dict[int, list[tuple[float, Floats, Rect]]] = defaultdict(list)
        self._offsets: dict[int, tuple[Rect, Floats]] = {}

    def push(self, frame: Frame) -> None:
        earlier, self._offsets = self._offsets, {}
        for track, box in self._faces.push(frame).items():
            if (colour := self._colour(frame, box)) is None:
                continue
            old_box, offset = earlier.get(track, (box, np.zeros_like(colour)))
            if self._remove_steps and box != old_box and (unmoved := self._colour(frame, old_box)) is not None:
                offset = offset + unmoved - colour
            self._offsets[track] = box, offset
            self._rows[track].append((frame.time_s, colour + offset, box))

    def drain(self) -> dict[int, Samples]:
        batches = {}
        for track, rows in self._rows.items():
            times_s, colours, boxes = zip(*rows, strict=True)
            batches[track] = Samples(np.array(times_s), np.array(colours)[:, None], boxes[-1].box)
        self._rows.clear()
        return batches

    def _colour(self, frame: Frame, box: Rect) -> Floats | None:
        return mean_colour(frame, [box.part(area) for area in self._areas])


def detected_areas(detector: Detector, every_s: float, *areas: Rect) -> AreaSampler:
    """Areas of the box as it was last detected."""
    return AreaSampler(FaceTracks(detector, DetectedBox, every_s), areas)


def tracked_areas(detector: Detector, every_s: float, *areas: Rect, colour_for: str | None = None) -> AreaSampler:
    """Areas of a box that KLT features carry from frame to frame, and that a detection verifies now and then."""
    return AreaSampler(FaceTracks(detector, KltBox, every_s, colour_for), areas)
