from collections import defaultdict
from dataclasses import replace

import pytest

from actors.registry import RegistryActor
from actors.subject import SubjectActor
from cluster.running.actor_engine import ActorEngine
from cluster.running.pool import SubjectPool
from cluster.running.timeouts import Timeouts
from pulseward import Engine, Layout, Settings
from pulseward.pipeline import CameraPipeline
from pulseward.simulation import Heart, Person, Scene
from tests.cluster.running.threads import Threads
from tests.engine.breathing.test_scenes import ZONE, film, sleeper


@pytest.fixture(scope="module")
def seconds():
    """One person is in both cameras, and another walks into a zone."""
    both = Person(Heart(74, variation=0.04), size=56, pulse=0.002, x=50)
    walker = Person(Heart(100), size=56, pulse=0.002, look=2, x=lambda time_s: 140 + 2 * time_s)
    bed = Layout({"bed": [(170, 0), (256, 0), (256, 128), (170, 128)]})
    found = defaultdict(list)
    for seed, (name, people) in enumerate({"left": [both, walker], "right": [both]}.items()):
        pipeline = CameraPipeline(name, Settings(), bed)
        scene = Scene(people, seconds=37, fps=12, width=256, height=128, seed=seed)
        for batch in filter(None, map(pipeline.push, scene.frames())):
            found[batch.second].append(batch)
    return found


def engines(warm, most):
    threads = Threads()
    engine = ActorEngine(threads, SubjectPool(threads, Settings(), warm, most, Timeouts()), Timeouts())
    threads.until_ready()
    return threads, engine


@pytest.mark.parametrize(("warm", "most", "started"), [(3, 3, 3), (1, 8, 4), (0, 1, 1)])
def test_the_readings_are_the_engines_however_subjects_move_and_the_registry_dies(seconds, warm, most, started):
    (threads, engine), plain, joined = engines(warm, most), Engine(Settings()), []
    for second, batches in seconds.items():
        if second == 12:
            threads.of(RegistryActor)[-1].kill()
        readings, joins = plain.step(second, batches)
        assert engine.step(second, batches) == (tuple(sorted(readings, key=lambda each: each.subject)), joins)
        joined += joins
        threads.until_ready()
    assert joined
    assert "bed" in {reading.subject for reading in readings}
    assert len(threads.of(RegistryActor)) == 2
    assert started <= len(threads.of(SubjectActor)) <= min(started + 1, most)
    assert any(SubjectActor.release in actor.calls for actor in threads.actors) == (most > 1)


def test_a_view_that_was_away_is_forgotten_as_the_engine_forgets_it(seconds):
    (_, engine), plain = engines(3, 3), Engine(Settings())
    for second, (left, right) in seconds.items():
        batches = [replace(left, tracks=left.tracks[:1]), right] if 9 < second < 22 else [left, right]
        assert set(engine.step(second, batches)[0]) == set(plain.step(second, batches)[0])


def test_a_thousand_passers_by_start_no_actor(seconds):
    threads, engine = engines(2, 50)
    batch, subjects = replace(seconds[1][0], zones=()), set()
    track = batch.tracks[0]
    for second in range(1, 101):
        samples = replace(track.samples, times_s=track.samples.times_s + second - 1)
        views = (track.sighting.view._replace(track=10 * second + number) for number in range(10))
        tracks = tuple(replace(track, sighting=replace(track.sighting, view=view), samples=samples) for view in views)
        subjects.update(each.subject for each in engine.step(second, [replace(batch, second=second, tracks=tracks)])[0])
    assert len(subjects) == 1000
    assert len(threads.of(SubjectActor)) == 2


def test_a_zone_without_a_face_has_the_engines_rows_and_presence():
    (threads, engine), plain = engines(1, 4), Engine(Settings())
    for batch in film([sleeper(covered=[(26, 99)])], 62, ZONE):
        assert engine.step(batch.second, [batch]) == (expected := plain.step(batch.second, [batch]))
        assert engine.presence == plain.presence == {"bed": "occupied"}
        threads.until_ready()
    assert expected[0][0].breaths_pm == pytest.approx(14, abs=1.5)
