"""Whole bodies on their routes, camera faults, and the random rooms that are made of them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from pulseward import PulsewardError
from pulseward.simulation import Bed, Breath, Fault, Heart, Move, Night, Person, Scene
from pulseward.simulation.renderer import Renderer
from tests.engine.rooms import ENDINGS, FAULTS, ZONE, random_room

BED = Bed(60, 80, size=16, roll=-90, width=6, length=13)
LIES, STANDS = Move(0, "lie"), Move(0, "stand", 160, 120)


def room(*people, **more):
    return Scene(people, furnished=True, **{"noise": 0, **more})


def body(*route, heart=None, **more):
    return Person(heart, size=16, route=route, **more)


def pictures(scene, *times_s):
    renderer = Renderer(scene)
    return [renderer.frame(time_s).pixels.astype(int) for time_s in times_s]


def changed(first, second, by=0):
    return np.abs(first - second).max(axis=2) > by


def inside(picture, box):
    return picture[box.y : box.y + box.h, box.x : box.x + box.w]


def test_a_walker_crosses_the_room_inside_their_true_box():
    scene = room(body(Move(0, "stand", -60, 120), Move(1, "stand", 380, 120, takes_s=8)))
    before, during, after = pictures(scene, 0, 5, 10)
    assert (before == pictures(room(), 0)[0]).all()
    assert (before == after).all()
    assert [scene.whereabouts(0, time_s).box for time_s in (0, 10)] == [None, None]
    walker, truth = changed(before, during, 5), scene.whereabouts(0, 5)
    assert truth.is_moving
    assert inside(walker, truth.box).sum() > 0.9 * walker.sum()
    assert walker.any(axis=1).sum() / (1.44 * 16) == pytest.approx(7.5, abs=0.3)
    swings = [scene.people[0].pose(time_s).swing for time_s in np.arange(1, 9, 0.1)]
    assert min(swings) < -0.9 < 0.9 < max(swings)


@pytest.mark.parametrize("night", [None, Night()])
@pytest.mark.parametrize(
    ("move", "shows"),
    [
        (STANDS, True),
        (LIES, True),
        (replace(STANDS, turn=180), False),
        (replace(LIES, turn=-160), False),
        (replace(LIES, blanket="over the head"), False),
    ],
)
def test_only_a_shown_face_has_a_pulse(move, shows, night):
    scene = room(body(move, heart=Heart(60), pulse=0.03, bed=BED), night=night)
    assert changed(*pictures(scene, 0.1, 0.5)).any() == shows
    assert (scene.box(0, 0) is not None) == shows


@pytest.mark.parametrize(
    "move",
    [STANDS, LIES, replace(LIES, blanket="over the head"), Move(0, "sit"), Move(0, "floor", 160, 190, angle=90)],
)
def test_the_chest_breathes_in_every_posture(move):
    scene = room(body(move, breath=Breath(15, depth=0.03, variation=0), bed=BED))
    out, full, out_again = pictures(scene, 0, 1.4, 4)
    assert inside(changed(out, full), scene.whereabouts(0, 0).box).sum() > 100
    assert (out == out_again).all()


def test_a_bed_that_was_left_is_still_and_does_not_look_as_it_did():
    route = Move(0, "stand", -60, 150), Move(1, "lie"), Move(5, "stand", -60, 150, blanket="rumpled")
    scene = room(body(*route, bed=BED, breath=Breath()))
    made, left, later = pictures(scene, 0, 8, 9.4)
    assert [scene.whereabouts(0, time_s).in_bed for time_s in (0, 2, 4, 6, 8)] == [False, None, True, None, False]
    assert changed(made, left, 10).sum() > 2000
    assert (left == later).all()


@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_person_covers_the_farther(order):
    near, far = body(replace(STANDS, y=130), clothes=(200, 0, 0)), body(STANDS, clothes=(0, 0, 200))
    (picture,) = pictures(room(*[near, far, body(LIES, bed=BED)][::order]), 0)
    assert picture[100, 160, 0] > 120
    assert picture[100, 160, 2] < 10


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_shows_only_during_its_span(kind):
    sound, times_s = Scene(furnished=True, width=160, height=120), np.arange(0, 6, 0.5)
    faulty = replace(sound, faults=[Fault(kind, [(1, 5)])])
    differs = [changed(*both).any() for both in zip(pictures(sound, *times_s), pictures(faulty, *times_s), strict=True)]
    assert any(differs[2:10])
    assert not any(differs[:2] + differs[10:])
    assert pictures(replace(faulty, mono=True, bits=16), 2)[0].shape == (120, 160)


def test_a_clock_runs_on_over_a_frozen_picture():
    ticked = changed(*pictures(room(noise=2, faults=[Fault("clock"), Fault("frozen", [(1, 9)])]), 2, 3))
    assert ticked[:24].any()
    assert not ticked[24:].any()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Move(0, "stnad"), "Unknown posture"),
        (lambda: Move(0, "lie", blanket="off"), "Unknown blanket"),
        (lambda: body(LIES), "needs a `bed`"),
        (lambda: body(Move(0, "stand")), "needs `x` and `y`"),
        (lambda: body(STANDS, Move(5, "bend"), Move(6, "stand")), "before the one before it has ended"),
        (lambda: body(STANDS, x=3), "takes no `x`"),
        (lambda: Fault("fog"), "Unknown fault"),
        (lambda: Fault("dark", strength=0), "strength must be above 0"),
        (lambda: Scene([Person(None)]).whereabouts(0, 0), "no `route`"),
    ],
)
def test_what_cannot_be_drawn_is_refused(make, cause):
    with pytest.raises(PulsewardError, match=cause):
        make()


@pytest.mark.parametrize("seed", range(12))
def test_a_random_room_follows_its_story(seed):
    ending = ENDINGS[seed % 3]
    made = random_room(seed, seconds=90, ending=ending, fault="any")
    assert pickle.loads(pickle.dumps(made)) == random_room(seed, seconds=90, ending=ending, fault="any")
    truths = made.truths()
    assert [truths[at].in_bed for at in (0, 40, -1)] == [not made.story["arrives"], True, ending == "stays"]
    assert made.layout.zone_at(made.scene.centre(0, 40)) == ZONE
    assert (made.layout.zone_at(made.scene.centre(0, 90)) == ZONE) == (ending == "stays")
    assert (truths[-1].people[0].box is None) == (ending == "leaves")
