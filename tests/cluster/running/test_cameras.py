"""A link and the batches that its camera holds."""

import numpy as np

from actors.camera import CameraTask, FootageActor
from actors.registry import RegistryActor
from cluster.nodes.placement import Where
from cluster.running.cameras import FootageLink
from pulseward import Frame, Layout, Settings
from tests.cluster.running.threads import Threads


def four_seconds(from_s):
    return (Frame(n / 5, np.full((64, 64, 3), n, np.uint8)) for n in range(1, 22) if n / 5 > from_s)


def test_cameras_start_after_the_actors_that_they_all_need():
    threads = Threads()
    FootageLink(threads, CameraTask("cot", Settings(), Layout()), four_seconds, 0.0)
    threads.spawn("The registry", RegistryActor, lambda _: (), Where.HERE, 60)
    threads.wait(lambda: True)
    assert [actor.role for actor in threads.actors] == [RegistryActor, FootageActor]


def test_a_replayed_camera_stays_until_it_is_measured_and_its_successor_repeats_what_it_held():
    threads = Threads()
    link = FootageLink(threads, CameraTask("cot", Settings(), Layout()), four_seconds, 0.0)

    def until(condition):
        threads.until(lambda: link.pump(None) or condition())

    until(lambda: link.health.state == "ended")
    assert link.take(1)[0].second == 1
    link.pump(None)
    assert not threads.actors[0].dead

    link.slot.check_node(alive=())
    for second in (2, 3, 4):
        until(lambda second=second: not link.is_awaited(second, 0))
        assert (link.take(second)[0].second, link.slot.peer) == (second, threads.actors[1].peer)
    until(lambda: threads.actors[1].dead)
    assert link.ended
