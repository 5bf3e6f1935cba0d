"""The camera's side of HR-MRT, figure 4.1 of the thesis: a block's first frame is cut up, and the pieces followed."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pulseward.batches import Samples
from pulseward.detectors.detector import Detector
from pulseward.frame import Frame, Pixels
from pulseward.pulse.published.camera.areas import Rect, middle
from pulseward.pulse.published.camera.face_tracks import FaceTracks
from pulseward.pulse.published.camera.followers import DetectedBox
from pulseward.pulse.published.camera.patches import Patch, step_for
from pulseward.pulse.published.hr_mrt import skin_mask, watershed
from pulseward.pulse.published.hr_mrt.micro_regions import Region, Regions, skin_regions
from pulseward.pulse.published.hr_mrt.point_paths import Placed, PointPaths
from pulseward.records import Floats

if TYPE_CHECKING:
    from pulseward.pulse.published.hr_mrt.parameters import HrMrtParameters

FACE_SKIN = middle(0.8)  # section 4.1
SURE_SKIN = middle(0.6, 0.8)  # teaches the histogram what skin is
HEAD = middle(1.2, 1.2)  # what lies outside it, in the surroundings, teaches what is not
SURROUNDINGS = middle(3.0, 3.0)
MARGIN = 0.25  # in face widths: the room around the points into which they can move between two frames
MAX_REGIONS = 400  # the largest are kept
HALF_BATCH_S = 0.5  # blocks end with a batch: the one nearest to their length


def find_skin(frame: Frame, patch: Patch, face: Rect, rule: str) -> Pixels:
    if rule != "histogram":
        return skin_mask.by_thresholds(patch.colours, rule)
    around = Patch(frame, face.part(SURROUNDINGS), 2 * patch.step)
    skin, other = patch.colours[patch.mask(face.part(SURE_SKIN)) > 0], around.colours[around.mask(face.part(HEAD)) == 0]
    return skin_mask.by_histogram(patch.colours, skin, other)


def draw_regions(frame: Frame, face: Rect, others: Sequence[Rect], method: HrMrtParameters) -> list[Region]:
    """Skin detection and segmentation. A region belongs to the face that is nearest to it."""
    patch = Patch(frame, face.part(HEAD if method.face_box else SURROUNDINGS), step_for(face))
    skin = find_skin(frame, patch, face, method.skin)
    if method.face_box:
        skin &= patch.mask(face.part(FACE_SKIN)) > 0
    filters = method.bilateral_px, method.bilateral_space, method.bilateral_colour, method.gradient_px
    labels = watershed.basins(watershed.relief(patch.colours, *filters))
    centres = np.array([box.centre for box in (face, *others)])
    regions = [
        region
        for region in skin_regions(patch, labels, skin, method.skin_share, method.points)
        if np.linalg.norm(centres - region.pixels.mean(axis=0), axis=1).argmin() == 0
    ]
    return sorted(regions, key=lambda region: -len(region.pixels))[:MAX_REGIONS]


class Block:
    """One face's regions, followed from the frame in which they were drawn."""

    def __init__(self, frame: Frame, face: Rect, drawn: Sequence[Region], method: HrMrtParameters, epoch: int) -> None:
        self._method, self._epoch, self._face = method, epoch, face
        self._began_s = self._now_s = frame.time_s
        self._regions = Regions(drawn, rigid=method.affine == "rigid")
        self._tracked = np.ones(len(drawn), bool)
        self._rows: list[tuple[float, Floats, Pixels]] = []
        points = self._regions.points
        self._first_middle = np.median(points, axis=0)
        size = np.ptp(points, axis=0) + 2 * MARGIN * face.w
        self._area = Rect(*(points.min(axis=0) - MARGIN * face.w).tolist(), *size.tolist())
        patch = Patch(frame, self._area, step_for(face))
        self._step, self._paths = patch.step, PointPaths(patch, points, method.polynomial_order)
        self._measure([(patch, points)])

    @property
    def is_over(self) -> bool:
        return self._now_s - self._began_s >= self._method.block_s - HALF_BATCH_S or not self._tracked.any()

    @property
    def is_lost(self) -> bool:
        return bool(self._tracked.mean() < self._method.redraw_share)

    def push(self, frame: Frame, face: Rect) -> None:
        self._now_s, self._face = frame.time_s, face
        x, y = (np.median(self._paths.latest, axis=0) - self._first_middle + self._area[:2]).tolist()
        self._measure(self._paths.push(Patch(frame, self._area._replace(x=x, y=y), self._step)))

    def finish(self) -> None:
        self._measure(self._paths.flush())

    def drain(self) -> Samples | None:
        if not self._rows:
            return None
        times_s, colours, weights = (np.array(column) for column in zip(*self._rows, strict=True))
        self._rows = []
        colours, weights, corners = colours.astype(np.float32), weights.astype(np.float16), self._corners
        return Samples(times_s, colours, self._face.box, weights, corners=corners, epoch=self._epoch)

    def _measure(self, placed: Sequence[Placed]) -> None:
        for patch, points in placed:
            motion = self._regions.fit(points)
            area, limit = np.linalg.det(motion[0]), self._method.area_ratio
            self._tracked = self._tracked & (area <= limit) & (area >= 1 / limit)
            self._rows.append((patch.time_s, self._regions.colours(patch, *motion), self._tracked))
            self._corners = self._regions.corners(*motion)


class BlockSampler:
    """Gives each face's samples from one block in each second.

    A turn of the head takes most regions out of sight. Their block is then given up, with its frames of the present
    second, and a new one begins. A face that shows no skin gives one sample without regions, and is tried again in
    the next second.
    """

    def __init__(self, detector: Detector, method: HrMrtParameters) -> None:
        colour_for = None if method.skin == "histogram" else f"Skin detection by {method.skin} thresholds"
        self._faces = FaceTracks(detector, DetectedBox, method.detect_every_s, colour_for)
        self._method = method
        self._epochs = itertools.count()
        self._blocks: dict[int, Block] = {}
        self._ended: dict[int, Samples | None] = {}  # of faces that wait for the next second to begin a block

    def push(self, frame: Frame) -> None:
        faces = self._faces.push(frame)
        for track in self._blocks.keys() - faces.keys():
            self._end(track)
        for track, face in faces.items():
            if track in self._blocks:
                self._blocks[track].push(frame, face)
                if self._blocks[track].is_lost:
                    del self._blocks[track]
            if track not in self._blocks and track not in self._ended:
                self._begin(frame, track, face, [box for other, box in faces.items() if other != track])

    def drain(self) -> dict[int, Samples]:
        for track in [track for track, block in self._blocks.items() if block.is_over]:
            self._end(track)
        batches, self._ended = self._ended | {track: block.drain() for track, block in self._blocks.items()}, {}
        return {track: samples for track, samples in batches.items() if samples}

    def _begin(self, frame: Frame, track: int, face: Rect, others: Sequence[Rect]) -> None:
        epoch = next(self._epochs)
        if drawn := draw_regions(frame, face, others, self._method):
            self._blocks[track] = Block(frame, face, drawn, self._method, epoch)
        else:
            nothing = np.zeros((1, 0, 1 if frame.mono else 3))
            self._ended[track] = Samples(np.array([frame.time_s]), nothing, face.box, nothing[..., 0], epoch=epoch)

    def _end(self, track: int) -> None:
        block = self._blocks.pop(track)
        block.finish()
        self._ended[track] = block.drain()
