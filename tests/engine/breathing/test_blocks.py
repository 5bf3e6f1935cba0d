"""The camera's block motions, on cloth that moves by a known amount."""

import cv2
import numpy as np
import pytest

from pulseward import CameraPipeline, Frame, Layout, Settings
from pulseward.breathing.sampler import MotionSampler
from pulseward.frame import Pyramid
from pulseward.motion import Ground

SIDE = 192
SQUARE = [(32, 32), (160, 32), (160, 160), (32, 160)]
CLOTH = 120 + 90 * cv2.GaussianBlur(np.random.default_rng(0).standard_normal((SIDE, SIDE), np.float32), (0, 0), 2)


def motions(picture, seconds, masks=()):
    sampler, dice, found = MotionSampler(Layout({"bed": SQUARE}, masks)), np.random.default_rng(1), []
    for step in range(1, 5 * seconds + 1):
        pixels = np.clip(picture(step / 5) + dice.normal(0, 2, CLOTH.shape), 0, 255).astype(np.uint8)
        sampler.push(step, Pyramid(Frame(step / 5, pixels), (SIDE, SIDE)), 0.0)
        if step % 5 == 0:
            found.append(sampler.drain(step // 5, {}, {})[1]["bed"])
    return found


def moved(right, down):
    return cv2.warpAffine(CLOTH, np.float32([[1, 0, right], [0, 1, down]]), (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT)


def places(found):
    return np.cumsum(np.concatenate([motion.shifts for motion in found]), axis=0, dtype=float)


def test_shifts_add_up_to_the_place_and_do_not_drift():
    path = places(motions(lambda time_s: moved(0.25 * (time_s > 2), -0.5 * (time_s > 2)), 60))
    assert np.median(path[-1], axis=0) == pytest.approx((0.25, -0.5), abs=0.08)
    assert np.std(path[-1] - path[15]) < 0.15  # 285 independent errors would add up to 1


def test_changing_light_is_neither_motion_nor_change():
    found = motions(lambda time_s: CLOTH * (1 + 0.1 * np.sin(2 * time_s)) + 10 * np.sin(time_s), 6)
    assert np.std(places(found), axis=0).mean() < 1.1 * np.std(places(motions(lambda _: CLOTH, 6)), axis=0).mean()
    assert not any(motion.changed.any() for motion in found)


def test_a_large_movement_is_flagged_and_a_mask_hides_it():
    (*still, tossed) = motions(
        lambda time_s: moved(20 * (time_s > 2.5), 0), 3, [[(0, 0), (96, 0), (96, 999), (0, 999)]]
    )
    masked = tossed.ground == Ground.MASKED
    assert not any(motion.changed.any() for motion in still)
    assert tossed.changed.any(axis=0)[~masked].mean() > 0.9
    assert masked.mean() > 0.4
    assert not (tossed.changed[:, masked].any() or tossed.shifts[:, masked].any())


@pytest.mark.parametrize("size", [(1, 1), (9, 40), (65, 33)])
@pytest.mark.parametrize(
    "zone",
    [SQUARE, [(0, 0), (3, 0), (0, 3)], [(500, 500), (600, 500), (600, 600)], [(0, 0), (9, 9), (20, 20)]],
    ids=["cut off", "tiny", "outside", "a line"],
)
def test_any_zone_in_any_picture_gives_batches(size, zone):
    pipeline = CameraPipeline("camera", Settings(), Layout({"bed": zone}))
    frames = [Frame(time_s, np.zeros(size[:: 1 if time_s < 30 else -1], np.uint8)) for time_s in (0, 0.5, 1, 9, 30, 31)]
    assert [batch.second for batch in filter(None, map(pipeline.push, frames))] == [1, 9, 30]
