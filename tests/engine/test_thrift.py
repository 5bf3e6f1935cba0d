"""The default method's camera side does little while little happens, and still notices what does. All simulated."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from pulseward import Frame
from pulseward.detectors.catalogue import open_detector
from pulseward.pulse.default.camera.sampler import SkinSampler
from pulseward.simulation import Heart, Person, Ramp, Scene
from pulseward.tracking.faces.flow import FlowTracker
from pulseward.tracking.faces.placement import Placement
from pulseward.tracking.faces.sweep import ROLLS, Sweep

WIDTH, HEIGHT, FPS = 256, 192, 10
PICTURE = WIDTH * HEIGHT
STILL = Scene([Person(Heart(72), x=70)], seconds=1, width=WIDTH, height=HEIGHT)


class Watched(SkinSampler):
    """Counts the pixels that the detector is shown, and notes each second's faces."""

    def __init__(self, frugal=False):
        super().__init__(self)
        self.frugal, self.pixels, self.seconds, self._yunet = frugal, [0], [], open_detector("yunet")

    def detect(self, picture, *least_score):
        self.pixels[-1] += picture.shape[0] * picture.shape[1]
        return self._yunet.detect(picture, *least_score)

    def play(self, frames):
        for frame in frames:
            if frame.time_s > len(self.pixels):
                self.seconds.append(self.drain())
                self.pixels.append(0)
            self.push(frame)
        return self


def picture_of(*people):
    return next(replace(STILL, people=people).frames()).pixels


def film(seconds, picture_at):
    return (Frame(index / FPS, picture_at(index / FPS)) for index in range(seconds * FPS + 2))


@pytest.mark.parametrize(
    ("places", "frugal", "steps"),
    [([70], False, 30), ([70], True, 15), ([Ramp({0: 70, 3: 160})], True, 30), ([50, 150, 250, 350], False, 4 * 15)],
    ids=["alone", "overloaded", "moving", "crowd"],
)
def test_every_frame_is_averaged_but_still_faces_may_be_followed_in_every_other(monkeypatch, places, frugal, steps):
    followed, follow, people = [], FlowTracker.follow, [Person(Heart(72), x=x, size=60) for x in places]
    monkeypatch.setattr(FlowTracker, "follow", lambda *call: followed.append(call[1].time_s) or follow(*call))
    watched = Watched(frugal).play(replace(STILL, people=people, width=400, seconds=2.1).frames())
    assert len(watched.seconds[1][1].times_s) == 31
    assert sum(1 < time_s <= 2 for time_s in followed) == steps


def test_the_frames_between_two_steps_share_the_motion():
    scene = replace(STILL, people=[Person(Heart(72), x=Ramp({0: 70, 3: 85}))], seconds=2.1, noise=0.5)
    across = np.diff(Watched(frugal=True).play(scene.frames()).seconds[1][1].pose[:, 0])
    assert across == pytest.approx(np.full(30, 5 / 72 / 30), rel=0.6)


@pytest.mark.parametrize("people", [(), STILL.people], ids=["empty", "one face"])
def test_a_calm_picture_is_seldom_shown_to_the_detector(people):
    picture = picture_of(*people)
    watched = Watched().play(film(24, lambda _: picture))
    assert sum(watched.pixels[4:]) < 5 * PICTURE  # a scan in each second would be 20
    assert all(len(faces) == len(people) for faces in watched.seconds)


def test_a_face_that_fades_away_without_moving_is_lost():
    face, wall = picture_of(*STILL.people), picture_of()
    shares = lambda time_s: np.interp(time_s, (5.2, 7.2), (1, 0))  # noqa: E731
    watched = Watched().play(film(9, lambda t: cv2.addWeighted(face, shares(t), wall, 1 - shares(t), 0)))
    assert [bool(faces) for faces in watched.seconds[4::4]] == [True, False]


@pytest.mark.parametrize(("frugal", "within_s"), [(False, 2), (True, 6)])
def test_a_newcomer_to_a_calm_picture_is_found(frugal, within_s):
    alone, joined = picture_of(*STILL.people), picture_of(*STILL.people, Person(Heart(80), x=190))
    watched = Watched(frugal).play(film(10 + within_s, lambda time_s: alone if time_s < 10 else joined))
    assert [len(watched.seconds[second]) for second in (8, -1)] == [1, 2]


def test_a_frugal_sampler_searches_a_restless_picture_less():
    wall = picture_of()
    pictures = [cv2.circle(wall.copy(), (20 + 24 * step, 100), 18, (0, 0, 0), -1) for step in range(10)]
    usual, frugal = (Watched(each).play(film(20, lambda t: pictures[int(t) % 10])) for each in (False, True))
    assert sum(frugal.pixels[8:]) < 0.5 * sum(usual.pixels[8:])


def test_a_calm_picture_is_revisited_at_a_lost_sleepers_roll_every_other_time():
    picture = picture_of()
    sweep = Sweep(Frame(0, picture))
    sweep.favour(Placement(100 + 100j, -60j, 1.3))
    views = [view for second in range(1, 125) for view in sweep.due(Frame(second, picture), [], [], 1)]
    rolls = np.degrees(np.angle([view.step for view in views[len(ROLLS) :]]))
    assert rolls == pytest.approx([-90, 112.5, -90, -67.5])
