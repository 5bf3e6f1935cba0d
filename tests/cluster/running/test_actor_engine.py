import pickle
from collections import Counter, defaultdict
from dataclasses import replace

import pytest

from actors.handover import BatchHolder
from actors.registry import RegistryActor
from actors.subject import SubjectActor
from cluster.running.actor_engine import ActorEngine
from cluster.running.pool import SubjectPool
from cluster.running.timeouts import Timeouts
from pulseward import Engine, Layout, Settings
from pulseward.errors import PulsewardError
from pulseward.pipeline import CameraPipeline
from pulseward.simulation import Heart, Person, Scene
from pulseward.subjects.registry import Registry
from tests.cluster.running.threads import HERE, ThreadActor, Threads
from tests.engine.breathing.test_scenes import ZONE, film, sleeper
from tests.storage.samples import zones

REPLAY = Timeouts()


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


class Site:
    """An `ActorEngine` that takes whole batches, as `Engine` does, and leaves each with an actor for its camera."""

    def __init__(self, warm, most, timeouts=REPLAY):
        self.threads, self.cameras = Threads(), defaultdict(lambda: ThreadActor(BatchHolder, (2,), HERE.id))
        self.pool = SubjectPool(self.threads, Settings(), warm, most, timeouts, cameras=2)
        self.engine = ActorEngine(self.threads, self.pool, timeouts)
        self.threads.until_ready()

    def report(self, batches):
        holders = {self.cameras[batch.camera]: batch for batch in batches}
        return {actor.peer: actor.call(BatchHolder.hold, batch).result() for actor, batch in holders.items()}

    def step(self, second, batches):
        return self.engine.step(second, self.report(batches))


def engines(warm, most):
    site = Site(warm, most)
    return site.threads, site


@pytest.mark.parametrize(("warm", "most", "started"), [(3, 3, 3), (1, 8, 2), (0, 1, 1)])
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


def fail_when(monkeypatch, condition, kind=ZeroDivisionError):
    """The registry then raises, in its actor and in the run's process alike."""
    usual = Registry.assign

    def assign(registry, second, sightings, waveforms):
        plan = usual(registry, second, sightings, waveforms)
        if condition(registry, second):
            raise kind("made to fail")
        return plan

    monkeypatch.setattr(Registry, "assign", assign)


@pytest.mark.parametrize("kind", [ZeroDivisionError, PulsewardError])
def test_known_faces_are_measured_while_the_registry_raises_and_new_ones_afterwards(seconds, monkeypatch, caplog, kind):
    lefts = {second: seconds[second][0] for second in range(1, 9)}
    known = lefts[1].tracks[0].sighting.view
    alone = {second: replace(batch, tracks=batch.tracks[:1]) for second, batch in lefts.items()}
    plain = Engine(Settings())
    expected = {second: plain.step(second, [batch])[0] for second, batch in alone.items()}
    assert {batch.tracks[0].sighting.view for batch in alone.values()} == {known}

    fail_when(monkeypatch, lambda _, second: 3 <= second <= 6, kind)
    site = Site(1, 1)
    for second in range(1, 7):
        assert site.step(second, [alone[second] if second < 5 else lefts[second]])[0] == expected[second] != ()
    assert site.pool.skipped == 2  # the second face, in seconds 5 and 6
    assert {each.subject for each in site.step(7, [lefts[7]])[0]} == {"person-1", "person-2"}
    assert "The registry failed in test_actor_engine.py" in site.threads.recent_exception()
    assert 1 <= len(caplog.records) <= 1 + len(site.threads.of(RegistryActor))
    assert all("actors/registry.py" in record.trace for record in caplog.records)


def test_a_registry_that_fails_on_what_it_remembers_forgets_and_gives_no_name_twice(seconds, monkeypatch):
    def is_spoilt(registry, second):
        if second == 2:
            registry.is_spoilt = True
        return second > 2 and hasattr(registry, "is_spoilt")

    fail_when(monkeypatch, is_spoilt)
    site, names = Site(1, 1), []
    for second in range(1, 11):
        first, other = seconds[second][0].tracks
        in_bed = replace(other, sighting=replace(other.sighting, zone="bed"))
        readings, _ = site.step(second, [replace(seconds[second][0], tracks=(first, in_bed))])
        names.append({(each.subject, each.stay) for each in readings})
    assert names[:7] == 7 * [{("person-1", None), ("bed", 1)}]
    assert ("person-2", None) in names[-1]
    assert not set().union(*names[7:]) & names[0]


def test_while_the_registry_raises_a_zone_is_measured_only_if_no_face_enters_or_leaves_it(seconds, monkeypatch):
    def step(second, *zones):
        batch = seconds[second][0]
        pairs = zip(batch.tracks, zones, strict=False)
        tracks = tuple(replace(track, sighting=replace(track.sighting, zone=zone)) for track, zone in pairs)
        readings, _ = site.step(second, [replace(batch, tracks=tracks)])
        return [each.subject for each in readings], [z.subject for z in site.engine.zones if z.presence != "unknown"]

    fail_when(monkeypatch, lambda _, second: second > 3)
    site = Site(1, 1)
    for second in range(1, 5):
        measured = step(second, "bed")
    assert measured == (["bed"], ["bed"])
    assert step(5)[1] == ["bed"]  # the face is hidden
    assert step(6, "bed", "bed") == (["bed"], [])  # a stranger's face joins it
    assert step(7, None) == ([], [])  # it leaves the bed, and its rate is no longer the bed's


def test_a_view_that_was_away_is_forgotten_as_the_engine_forgets_it(seconds):
    (_, engine), plain = engines(3, 3), Engine(Settings())
    for second, (left, right) in seconds.items():
        batches = [replace(left, tracks=left.tracks[:1]), right] if 9 < second < 22 else [left, right]
        assert set(engine.step(second, batches)[0]) == set(plain.step(second, batches)[0])


def test_colours_pass_the_run_by_and_each_view_is_fetched_once(seconds):
    site = Site(3, 3)
    for second, batches in list(seconds.items())[:5]:
        site.step(second, batches)
    with_run = b"".join(message for actor in site.threads.actors for pair in actor.with_run for message in pair)
    assert b"Sighting" in with_run
    assert b"Samples" not in with_run
    assert b"BlockMotion" not in with_run
    replies = [pickle.loads(reply) for camera in site.cameras.values() for _, reply in camera.to_peers]
    parts = [part for second in range(1, 6) for batch in seconds[second] for part in batch.tracks + batch.zones]
    assert Counter(view for reply in replies for view in reply) == Counter(part.sighting.view for part in parts)


@pytest.mark.parametrize("fault", [ThreadActor.kill, lambda actor: actor.awake.clear()], ids=["dies", "hangs"])
def test_a_camera_that_fails_after_its_report_costs_only_its_own_faces(seconds, fault, monkeypatch):
    monkeypatch.setattr(Timeouts, "fetch_s", 1.0)
    site, plain = Site(1, 1, Timeouts(60, 60)), Engine(Settings())
    assert site.step(1, seconds[1])[0] == tuple(sorted(plain.step(1, seconds[1])[0], key=lambda each: each.subject))
    reports = {second: site.report(seconds[second]) for second in (2, 3)}
    fault(right := site.cameras["right"])
    for second, outlines in reports.items():
        expected = {each for each in plain.step(second, seconds[second])[0] if each.camera == "left"}
        assert set(site.engine.step(second, outlines)[0]) == expected != set()
        assert site.pool.missed == {"right"}
    right.awake.set()
    right.answer_peer(BatchHolder.hand_over, 0, ()).exception()
    assert len(right.to_peers) == (4 if right.dead else 3)  # one that hangs is not asked again
    assert (site.threads.restarts, site.pool.skipped) == (0, 0)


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
        assert engine.engine.zones == zones(plain.presence) == zones({"bed": "occupied"})
        threads.until_ready()
    assert expected[0][0].breaths_pm == pytest.approx(14, abs=1.5)
