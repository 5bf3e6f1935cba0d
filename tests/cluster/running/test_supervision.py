import threading
import time
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from cluster.nodes.placement import Placer, Where
from cluster.running import supervision
from pulseward.errors import PulsewardError
from tests.cluster.running.threads import HERE, THERE, Threads

RELEASE = threading.Event()


class Worker:
    def __init__(self, generation):
        if generation == "bad":
            raise PulsewardError("No such model.")
        if generation == "slow":
            self.hang()
        self._generation = generation

    def generation(self):
        return self._generation

    def crash(self):
        try:
            raise OSError("cannot open rtsp://nurse:hunter2@192.0.2.9/")
        except OSError:
            return 1 / 0

    def answer_unsendably(self):
        return threading.Lock()

    def refuse(self):
        raise PulsewardError("Not in colour.")

    def hang(self):
        RELEASE.wait(60)


def spawn(threads, site=Where.ANYWHERE, hung_s=60, arguments=lambda generation: (generation,)):
    return threads.spawn("The worker", Worker, arguments, site, hung_s)


@pytest.mark.parametrize(("method", "fault"), [(Worker.crash, "ZeroDivisionError"), (Worker.hang, "stopped answering")])
def test_a_failed_actor_is_replaced_on_another_node(method, fault):
    threads = Threads([HERE, THERE])
    slot = spawn(threads, hung_s=0.2 if method is Worker.hang else 60)
    threads.until_ready()
    RELEASE.clear()
    assert threads.answers({slot: slot.call(method)}, 60) == {}
    RELEASE.set()
    threads.until_ready()
    assert slot.call(Worker.generation).result() == 1
    assert [(actor.node_id, actor.dead) for actor in threads.actors] == [(THERE.id, True), (HERE.id, False)]
    assert fault in threads.trouble()[0]


@pytest.mark.parametrize(
    ("fail", "words"),
    [
        (
            lambda slot: slot.call(Worker.crash),
            ["OSError: cannot open rtsp://***@192", "in crash", "ZeroDivisionError"],
        ),
        (lambda slot: slot.peer.ask(Worker.crash).exception(), ["in crash", "ZeroDivisionError"]),
        (lambda slot: slot.call(Worker.answer_unsendably), ["cannot pickle"]),
    ],
    ids=["in a call", "in a peer's call", "in its answer"],
)
def test_an_exception_is_logged_once_with_its_whole_traceback_and_counts_as_trouble(caplog, monkeypatch, fail, words):
    threads = Threads()
    slot = spawn(threads)
    threads.until_ready()
    assert threads.recent_exception() is None
    fail(slot)
    for _ in range(3):
        slot.call(Worker.generation)
    threads.until(lambda: slot.generation and slot.ready and caplog.records)
    (record,) = caplog.records
    assert [word for word in ["Traceback", *words] if word not in record.trace] == []
    assert record.message == threads.recent_exception() == f"The worker {slot.fault}."
    monkeypatch.setattr(supervision, "EXCEPTION_SHOWN_S", 0)
    assert threads.recent_exception() is None


def test_an_actor_that_keeps_failing_is_tried_ever_more_slowly_and_logged_each_time(caplog):
    threads, now_s, tried_s = Threads(), time.monotonic(), []
    slot = spawn(threads, arguments=lambda _: ())
    for second in range(100):
        threads.actors[-1].call(Worker.generation).exception()  # by now its opening has failed
        if slot.placed:
            slot.tend(now_s + second, 0)
        slot.tend(now_s + second + 0.01, 0)
        tried_s += [second] * slot.placed
    assert np.diff(tried_s).tolist() == [2, 3, 5, 9, 17, 31, 31]  # each is found to have failed a second later
    assert len(caplog.records) == slot.generation


def test_an_actor_may_wait_to_start_for_as_long_as_others_keep_starting():
    RELEASE.clear()
    threads, began_s = Threads(), time.monotonic()
    ahead, last = spawn(threads), spawn(threads, arguments=lambda _: ("slow",))
    threads.actors[0].opened.result()
    ahead.tend(began_s + 1000, 0)
    last.tend(began_s + 1000 + supervision.START_S - 1, 0)
    assert last.generation == 0
    last.tend(began_s + 1000 + supervision.START_S + 1, 0)
    assert last.fault == "stopped answering"
    RELEASE.set()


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
