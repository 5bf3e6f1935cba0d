"""One person before several cameras, from frames to readings. All simulated."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pulseward import CameraPipeline, Engine, Layout, Settings, Status
from pulseward.simulation import Heart, Person, Scene

BED = Layout({"bed": [(0, 0), (999, 0), (999, 999), (0, 999)]})


def film(camera, person, seed, seconds=30, layout=None, noise=2.0):
    scene = Scene([person], seconds=seconds, fps=20, width=160, height=140, seed=seed, noise=noise)
    return list(filter(None, map(CameraPipeline(camera, Settings(), layout).push, scene.frames())))


def measure(*films):
    engine, seconds = Engine(Settings()), defaultdict(list)
    for batches in films:
        for batch in batches:
            seconds[batch.second].append(batch)
    return [reading for second in sorted(seconds) for reading in engine.step(second, seconds[second])[0]]


def test_joined_views_give_one_reading_from_the_better_camera():
    heart = Heart(74)
    readings = measure(film("far", Person(heart), 1, 40, noise=4), film("near", Person(heart), 2, 40, noise=1))
    last = [r for r in readings if r.time_s > 35]
    assert [(r.subject, r.camera, r.status) for r in last] == [("person-1", "near", Status.OK)] * 4


def test_two_noisy_views_beat_either_alone():
    shares = []
    for seed in range(4):
        heart = Heart(70 + 5 * seed, seed=seed)
        a, b = (film(name, Person(heart, pulse=1e-4), 10 * seed + k, 36, BED, noise=3) for k, name in enumerate("ab"))
        right = [
            [bool(r.bpm) and abs(r.bpm - heart.true_bpm(r.time_s)) <= 5 for r in measure(*f)]
            for f in ([a], [b], [a, b])
        ]
        shares.append(np.mean(right, axis=1))
    first, second, both = np.mean(shares, axis=0)
    assert both > max(first, second) + 0.1


def test_a_zone_has_a_row_while_its_face_is_hidden():
    batches = film("a", Person(Heart(62)), 1, 3, BED)
    seen, hidden = measure([*batches, replace(batches[-1], second=batches[-1].second + 1, tracks=())])[-2:]
    assert (hidden.subject, hidden.status, hidden.box, hidden.stay) == ("bed", Status.HIDDEN, seen.box, 1)


def test_two_hearts_in_one_zone_give_no_rate():
    readings = measure(film("a", Person(Heart(62)), 1, 14, BED), film("b", Person(Heart(95)), 2, 14, BED))
    assert readings[-1].status is Status.VIEWS_DISAGREE
