"""The camera's side of the published methods, on pictures with known answers."""

import cv2
import numpy as np
import pytest

from pulseward import Frame
from pulseward.detectors.catalogue import open_detector
from pulseward.pulse.published.camera.area_sampler import AreaSampler, mean_colour
from pulseward.pulse.published.camera.areas import WHOLE_BOX, Rect
from pulseward.pulse.published.camera.face_tracks import FaceTracks
from pulseward.pulse.published.camera.followers import DetectedBox, KltBox
from pulseward.pulse.published.camera.patches import Patch
from pulseward.pulse.published.hr_mrt import skin_mask
from pulseward.pulse.published.hr_mrt.blocks import Block, BlockSampler, draw_regions
from pulseward.pulse.published.hr_mrt.method import HrMrt
from pulseward.pulse.published.hr_mrt.micro_regions import Region, Regions, skin_regions
from pulseward.pulse.published.hr_mrt.point_paths import PointPaths, path_filter
from pulseward.pulse.published.hr_mrt.watershed import basins
from pulseward.simulation import Heart, Person, Prop, Ramp, Scene

FACE = Rect(60, 50, 80, 80)
SLOPE = np.tile(np.arange(200, dtype=np.uint8), (100, 1))


def texture(time_s, shift=(0, 0), zoom=1.0, scale=1):
    """A mottled skin-coloured picture, moved and then zoomed about the middle of FACE."""
    mottle = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(180, 200)), (0, 0), 2)
    pixels = np.clip((1 + mottle[..., None]) * (180, 130, 110), 0, 255).astype(np.uint8)
    motion = cv2.getRotationMatrix2D(FACE.centre, 0, zoom) + np.c_[np.zeros((2, 2)), shift]
    size = 200 * scale, 180 * scale
    return Frame(time_s, cv2.warpAffine(pixels, motion * scale, size, borderMode=cv2.BORDER_REFLECT))


def test_an_areas_mean_moves_by_parts_of_a_pixel_at_any_depth():
    assert mean_colour(Frame(0, SLOPE), [Rect(10.25, 5, 20, 9.5)]) == pytest.approx([19.75])
    assert mean_colour(Frame(0, SLOPE.astype(np.uint16) * 257), [Rect(-10, 5, 21, 9)]) == pytest.approx([5])
    assert mean_colour(Frame(0, SLOPE), [Rect(300, 5, 20, 9)]) is None


@pytest.mark.parametrize(("move_px", "followed"), [(4, False), (5, True), (300, True), (301, False)])
def test_the_stabiliser_ignores_small_and_large_moves(move_px, followed):
    frame, moved = texture(0), FACE._replace(x=FACE.x + move_px)
    follower = DetectedBox(frame, FACE, 5, 300)
    follower.confirm(frame, moved)
    assert follower.box == (moved if followed else FACE)


@pytest.mark.parametrize(("remove_steps", "expected"), [(False, [14.5, 44.5]), (True, [14.5, 14.5])])
def test_a_jump_of_the_box_can_be_kept_out_of_the_trace(remove_steps, expected):
    class Jumping:
        def push(self, frame):
            return {0: Rect(10 + 30 * frame.time_s, 10, 10, 10)}

    sampler = AreaSampler(Jumping(), [WHOLE_BOX], remove_steps)
    sampler.push(Frame(0, SLOPE))
    sampler.push(Frame(1, SLOPE))
    assert sampler.drain()[0].colours.ravel() == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1, 4])
def test_klt_carries_the_box_and_a_detection_replaces_it_only_after_drift(scale):
    def scaled(box):
        return Rect(*np.multiply(box, scale))

    follower = KltBox(texture(0, scale=scale), scaled(FACE))
    for step in range(1, 11):
        follower.follow(frame := texture(step, (1.25 * step, -0.5 * step), 1 + step / 100, scale))
    moved = scaled(Rect.about((112.5, 85), 88, 88))
    follower.confirm(frame, scaled(FACE._replace(x=75)))
    assert follower.box == pytest.approx(moved, abs=0.3 * scale)
    follower.confirm(frame, far := scaled(FACE._replace(x=20)))
    assert follower.box == far


def track_numbers(scene):
    tracks = FaceTracks(open_detector("yunet"), DetectedBox, 0)
    return [{n: scene.person_at(box.box, f.time_s) for n, box in tracks.push(f).items()} for f in scene.frames()]


@pytest.mark.parametrize(("back_s", "number"), [(3, 0), (7, 1)])
def test_a_face_keeps_its_track_over_a_short_absence_only(back_s, number):
    seen = track_numbers(Scene([Person(Heart(), present=[(0, 1), (back_s, 9)])], seconds=back_s + 1.5, fps=10))
    assert (seen[0], seen[25], seen[-1]) == ({0: 0}, {}, {number: 0})


def test_no_track_passes_from_one_person_to_another_when_they_cross():
    people = [Person(Heart(), x=Ramp({0: start, 4: 320 - start})) for start in (80, 240)]
    seen = track_numbers(Scene(people, seconds=5.5, fps=10))
    assert sorted(seen[0].values()) == sorted(seen[-1].values()) == [0, 1]
    assert all(seen[0].get(number, person) == person for number, person in seen[-1].items())


def test_water_runs_into_the_nearest_valley():
    rows, columns = np.mgrid[:20, :40]
    labels = basins(np.minimum(np.hypot(rows - 10, columns - 10), np.hypot(rows - 10, columns - 29)))
    assert (labels == (columns >= 20)).all()
    assert not basins(np.zeros((5, 5))).any()


@pytest.mark.parametrize("space", ["rgb", "hsv", "ycbcr", "cielab"])
def test_thresholds_take_skin_and_leave_sky_and_grass(space):
    colours = np.array([[(200, 165, 150), (90, 140, 230), (60, 160, 60), (128, 128, 128)]], np.float32)
    assert skin_mask.by_thresholds(colours, space).tolist() == [[True, False, False, False]]


def test_the_histogram_learns_dark_skin_which_thresholds_miss():
    skin, wall = np.float32([70, 45, 35]), np.float32([200, 165, 150])
    colours = np.array([[skin + 2, wall, (0, 0, 255)]], np.float32)
    assert skin_mask.by_histogram(colours, skin[None], wall[None]).tolist() == [[True, False, False]]
    assert not skin_mask.by_thresholds(colours, "rgb")[0, 0]


def test_a_region_needs_its_share_of_skin_and_averages_only_that():
    patch = Patch(texture(0), Rect(0, 0, 60, 30), 1)
    labels, skin = np.repeat([[0] * 30 + [1] * 30], 30, axis=0), np.ones((30, 60), bool)
    skin[:, :6] = skin[:, -7:] = False
    (region,) = skin_regions(patch, labels, skin, 0.8, 12)
    assert (len(region.pixels), len(region.points)) == (24 * 30, 12)
    regions = Regions([region], rigid=False)
    assert regions.colours(patch, *regions.fit(region.points))[0] == pytest.approx(
        patch.colours[:, 6:30].mean((0, 1)), abs=0.01
    )


def test_the_path_filter_is_equation_4_13():
    frames = np.array([0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6])
    model = np.stack([frames**0, frames, frames**2 / 2, frames**3 / 6], axis=1)
    expected = model[1:-1:2] @ np.linalg.inv(model.T @ model) @ model.T
    assert path_filter(100 + np.arange(7) / 60, 3) == pytest.approx(expected)


def test_point_paths_give_every_frame_once_with_its_points_in_place():
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.06, 14))
    points = np.float32([(80, 70), (120, 100)])
    paths = PointPaths(Patch(texture(0), Rect(20, 20, 160, 140), 1), points, 3)
    patches = [Patch(texture(t, (30 * t * t, 10 * t)), Rect(20 + 20 * t, 20, 160, 140), 1) for t in times_s]
    placed = [pair for patch in patches for pair in paths.push(patch)] + paths.flush()
    assert [patch for patch, _ in placed] == patches
    for (_, found), t in zip(placed, times_s, strict=True):
        assert found == pytest.approx(np.add(points, (30 * t * t, 10 * t)), abs=0.15)


@pytest.mark.parametrize(
    ("rigid", "motion", "expected"),
    [
        (False, [[1.2, 0.4], [0, 0.8]], [[1.2, 0.4], [0, 0.8]]),
        (True, [[1.2, 0.4], [0, 0.8]], [[1, 0.2], [-0.2, 1]]),
        (True, [[0, -2], [2, 0]], [[0, -2], [2, 0]]),
    ],
)
def test_affine_fits(rigid, motion, expected):
    square = np.float32([(-5, -5), (5, -5), (5, 5), (-5, 5)])
    matrices, middles = Regions([Region(square + 20, square + 20)], rigid).fit(square @ np.transpose(motion) + 30)
    assert matrices[0] == pytest.approx(np.array(expected), abs=1e-3)
    assert middles[0] == pytest.approx([30, 30])


@pytest.mark.parametrize(("zoom", "least", "most"), [(1.2, 0.9, 1), (1.8, 0, 0.1)])
def test_regions_keep_their_colour_as_they_move_and_are_dropped_at_twice_their_area(zoom, least, most):
    method, face = HrMrt(skin="ycbcr"), FACE.part(Rect(0.2, 0.2, 0.6, 0.6))
    block = Block(texture(0), face, draw_regions(texture(0), face, [], method), method, 0)
    for step in range(1, 31):
        block.push(texture(step / 30, (step / 3, 0), 1 + (zoom - 1) * step / 30), face)
    samples = block.drain()
    assert least <= samples.weights[-1].mean() <= most
    assert np.median(np.abs(samples.colours[10] - samples.colours[0])) < 0.5


@pytest.mark.parametrize(("redraw_share", "least", "most"), [(0.5, 0.7, 2), (0, 0, 0.5)])
def test_regions_that_a_turn_and_a_hand_have_lost_are_drawn_anew(redraw_share, least, most):
    person = Person(Heart(), size=100, yaw=Ramp({1: 0, 1.4: 40, 1.8: 0}))
    hand = Prop("hand", x=Ramp({1: -60, 1.8: 240}), y=150, size=70)
    sampler = BlockSampler(open_detector("yunet"), HrMrt(redraw_share=redraw_share))
    tracked = []
    for index, frame in enumerate(Scene([person], props=[hand], seconds=3.01, fps=15, width=170, height=200).frames()):
        sampler.push(frame)
        if index and index % 15 == 0:
            tracked.append(np.count_nonzero(sampler.drain()[0].weights[-1]))
    assert least <= tracked[-1] / tracked[0] <= most
