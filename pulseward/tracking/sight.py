"""Whether a thumbnail still shows the room that was learnt, and if not, why."""

from __future__ import annotations

import math

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.records import Blindness
from pulseward.tracking.thumbnails import FAINT_DETAIL, detail, level_of

WHITE = 250  # a pixel this bright may be clipped, and does not follow the exposure
CAPTION_SHARE = 0.07  # of a picture: room for a clock, a logo or a recorder's message
BLACK = level_of(6)  # a picture that is darker, but for its captions, is dark
DIM = level_of(24)  # one that is darker and has lost its detail is dark too
SWITCH = 2.5  # levels by which most parts of a picture change at once when the light is another
WIDESPREAD = 0.75  # of the width and of the height
FLAT = 2  # levels about the median, within which a blank picture lies
TILE_PX = 10
TEXTURED = 2.5 * FAINT_DETAIL
SAME_TILE = 0.5  # the correlation of detail from which a tile shows the same thing
FEWEST_TILES = 12  # with texture; with fewer, nothing can be said of the view
STREAK_SHARE = 0.15  # of the rows, at the bottom
STREAK_RATIO = 5.0  # how many times less they differ from row to row than the room does there
FEWEST_POINTS, MOST_POINTS = 12, 80  # corners that are followed to find the camera's movement
AGREEING = 0.5


def emptiness(picture: Pixels) -> Blindness | None:
    """Why a picture shows nothing at all, if it does not."""
    below = np.cumsum(np.bincount(picture[::2, ::2].ravel(), minlength=256))
    shares = below / below[-1]
    if shares[round(BLACK)] > 1 - CAPTION_SHARE:
        return Blindness.DARK
    median = int(np.searchsorted(shares, 0.5))
    flat_share = shares[min(median + FLAT, 255)] - (shares[median - FLAT - 1] if median > FLAT else 0)
    if flat_share > 1 - CAPTION_SHARE:
        return Blindness.DARK if median < DIM else Blindness.BLANK
    return None


def exposure(picture: Pixels, room: Pixels) -> float:
    """How many levels brighter than the room the picture is, in the middle half of its pixels."""
    now, before = picture[::4, ::4].ravel(), room[::4, ::4].ravel()
    steps = np.sort((now.astype(np.int16) - before)[np.maximum(now, before) < WHITE])
    return float(steps[len(steps) // 4 : len(steps) - len(steps) // 4].mean()) if len(steps) else 0.0


def at_exposure_of(room: Pixels, picture: Pixels, levels: float) -> Pixels:
    """The picture made that many levels darker. What is clipped in it may be as bright as the room is there."""
    if not round(levels):
        return picture
    darker: Pixels = np.clip(picture.astype(np.int16) - round(levels), 0, 255).astype(np.uint8)
    return np.where(picture >= WHITE, np.maximum(darker, room), darker)


def has_switched(picture: Pixels, last: Pixels) -> bool:
    """Whether most of the picture has changed its shade since the last one, beyond the exposure, as at night mode."""
    now, before = (
        cv2.resize(each.astype(np.float32), (16, 12), interpolation=cv2.INTER_AREA) for each in (picture, last)
    )
    return bool(np.median(np.abs(now - before)) > SWITCH)


def is_widespread(changes: Pixels) -> bool:
    """Whether changes reach across the picture both ways, which those of a large blanket that slides do not."""
    _, _, width, height = cv2.boundingRect(changes)
    return bool(width >= WIDESPREAD * changes.shape[1] and height >= WIDESPREAD * changes.shape[0])


def is_smeared(picture: Pixels, room: Pixels) -> bool:
    """Whether one row is repeated down to the bottom, as a decoder leaves it after a lost packet."""
    rows = max(round(STREAK_SHARE * len(picture)), 2)
    now, before = picture[-rows:], room[-rows:]
    down, down_before = (cv2.norm(each[1:], each[:-1], cv2.NORM_L1) for each in (now, before))
    across = cv2.norm(now[:, 1:], now[:, :-1], cv2.NORM_L1)
    return STREAK_RATIO * down < min(down_before, across)


class Comparison:
    """A picture's detail against the room's, tile by tile, outside the mask `ignored`."""

    def __init__(self, picture: Pixels, room: Pixels, ignored: Pixels) -> None:
        self._picture = picture
        self._size = max(picture.shape[1] // TILE_PX, 1), max(picture.shape[0] // TILE_PX, 1)
        now, before = detail(picture), detail(room)
        self._power, power_before = self._tiles(now * now), self._tiles(before * before)
        self._textured = (power_before > TEXTURED**2) & (self._tiles(ignored) == 0)
        self._is_same = self._tiles(now * before) ** 2 > SAME_TILE**2 * self._power * power_before

    def kept(self, mask: Pixels | None = None) -> float:
        """The share of the room's texture that is still there; with `mask`, in the tiles that it mostly covers."""
        tiles = self._textured if mask is None else self._textured & (self._tiles(mask) > 127)
        return float(self._is_same[tiles].mean()) if np.count_nonzero(tiles) >= FEWEST_TILES else 1.0

    def cause(self) -> Blindness:
        """Why the room's texture has gone. Another view has texture of its own, and a cloth or a hand has none."""
        if np.count_nonzero(self._power > TEXTURED**2) >= np.count_nonzero(self._textured) / 3:
            return Blindness.MOVED
        return Blindness.DARK if np.median(self._picture) < DIM else Blindness.COVERED

    def _tiles(self, values: Pixels) -> Pixels:
        return cv2.resize(values, self._size, interpolation=cv2.INTER_AREA)


def camera_movement(picture: Pixels, room: Pixels, ignored: Pixels) -> Pixels | None:
    """The (2, 3) matrix that takes the room's corners to their places in the picture, if most of them agree on one."""
    corners = cv2.goodFeaturesToTrack(room, MOST_POINTS, 0.01, TILE_PX // 2, mask=~ignored)
    if corners is None:
        return None
    shift, _ = cv2.phaseCorrelate(detail(room), detail(picture))
    guesses = corners + np.array(shift, np.float32)
    in_view = ((guesses >= 0) & (guesses < picture.shape[::-1])).all(axis=(1, 2))
    if np.count_nonzero(in_view) < FEWEST_POINTS:
        return None
    corners, guesses = corners[in_view], guesses[in_view]
    flags = cv2.OPTFLOW_USE_INITIAL_FLOW
    found = cv2.calcOpticalFlowPyrLK(room, picture, corners, guesses, winSize=(11, 11), maxLevel=1, flags=flags)[0]
    matrix, agree = cv2.estimateAffinePartial2D(corners, found, ransacReprojThreshold=0.7)
    return matrix if matrix is not None and agree.mean() >= AGREEING else None


def farthest_shift(matrix: Pixels, picture: Pixels) -> float:
    """Of the picture's four corners, as a share of its diagonal."""
    height, width = picture.shape
    corners = np.array([(0, 0, 1), (width, 0, 1), (0, height, 1), (width, height, 1)])
    return float(np.linalg.norm(corners @ matrix.T - corners[:, :2], axis=1).max()) / math.hypot(width, height)


def steadied(picture: Pixels, matrix: Pixels, room: Pixels) -> Pixels:
    """The picture as the camera would have taken it from its old place. The room fills what is out of view."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(picture, matrix, room.shape[::-1], room.copy(), flags, cv2.BORDER_TRANSPARENT)
