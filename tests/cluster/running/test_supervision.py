import threading
import time
from collections import Counter
from dataclasses import replace
from functools import partial

import pytest

from cluster.nodes.placement import Placer, Where
from pulseward.errors import PulsewardError
from tests.cluster.running.threads import HERE, THERE, Threads

RELEASE = threading.Event()


class Worker:
    def __init__(self, generation):
        if generation == "bad":
            raise PulsewardError("No such model.")
        self._generation = generation

    def generation(self):
        return self._generation

    def crash(self):
        return 1 / 0

    def refuse(self):
        raise PulsewardError("Not in colour.")

    def hang(self):
        RELEASE.wait(60)


def spawn(threads, site=Where.ANYWHERE, hung_s=60, arguments=lambda generation: (generation,)):
    return threads.spawn("The worker", Worker, arguments, site, hung_s)


@pytest.mark.parametrize(("method", "fault"), [(Worker.crash, "ZeroDivisionError"), (Worker.hang, "stopped answering")])
def test_a_failed_actor_is_replaced_on_another_node(method, fault):
    threads = Threads([HERE, THERE])
    slot = spawn(threads, hung_s=0.5)
    threads.until_ready()
    RELEASE.clear()
    assert threads.answers({slot: slot.call(method)}, 60) == {}
    RELEASE.set()
    threads.until_ready()
    assert slot.call(Worker.generation).result() == 1
    assert [(actor.node_id, actor.dead) for actor in threads.actors] == [(THERE.id, True), (HERE.id, False)]
    assert fault in threads.trouble()[0]


def test_an_actor_that_keeps_failing_is_tried_ever_more_slowly():
    threads, began_s = Threads(), time.monotonic()
    spawn(threads, arguments=lambda _: ())
    threads.until(lambda: len(threads.actors) == 4)
    assert time.monotonic() - began_s >= 0 + 1 + 2


def test_a_users_mistake_costs_no_restart():
    threads = Threads()
    sound, refused = spawn(threads), spawn(threads, arguments=lambda _: ("bad",))
    threads.until(lambda: sound.ready and refused.refusal)
    with pytest.raises(PulsewardError, match="colour"):
        threads.answers({sound: sound.call(Worker.refuse)}, 60)
    assert (threads.restarts, len(threads.actors), str(refused.refusal)) == (0, 2, "No such model.")


def test_an_answer_has_only_its_own_slot_tended(monkeypatch):
    threads, tended = Threads(), []
    slots = [spawn(threads) for _ in range(20)]
    threads.until_ready()
    monkeypatch.setattr(threads, "TICK_S", 600)
    for actor in threads.actors:  # once this has been answered, the news of its opening is in
        actor.call(Worker.generation).result()
    threads.until_ready()
    for slot in slots:
        slot.on_tended = partial(tended.append, slot)
    slots[7].call(Worker.generation)
    threads.until(lambda: tended)
    assert tended == [slots[7]]


def test_actors_spread_by_cores_unless_pinned():
    threads = Threads([HERE, THERE, replace(THERE, id="3", name="gone", is_alive=False)])
    for _ in range(6):
        spawn(threads)
    assert Counter(actor.node_id for actor in threads.actors) == {HERE.id: 2, THERE.id: 4}
    for site, node in ((Where.HERE, HERE), ("LAB", THERE), ("lab.example", THERE), ("192.0.2.1", HERE)):
        spawn(threads, site)
        assert threads.actors[-1].node_id == node.id
    assert not spawn(threads, "gone").placed


def test_a_call_that_blocks_because_ray_has_died_is_given_up():
    asked, never = threading.Event(), threading.Event()
    placer = Placer(lambda: asked.set() or never.wait(60), None, is_up=lambda: not asked.is_set())
    with pytest.raises(PulsewardError, match="Ray has stopped"):
        placer.nodes()
    never.set()
