"""Actors as threads, behind the real shell, so that the run's logic is tested without a cluster."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple
from weakref import WeakValueDictionary

from actors.handle import ActorLost
from actors.remote import Shell
from cluster.nodes.placement import Node, Placer
from cluster.running.supervision import Supervisor

HERE = Node("1", "office", "office.example", "192.0.2.1", 2, is_here=True)
THERE = Node("2", "lab", "lab.example", "192.0.2.2", 4)
ACTORS = WeakValueDictionary()


class ThreadPeer(NamedTuple):
    number: int
    node_id: str

    def ask(self, method, *arguments):
        return ACTORS[self.number].answer_peer(method, *arguments)


class ThreadActor:
    """It keeps the requests and replies that it exchanged with the run, and with peers. Clear `awake` to hang it."""

    def __init__(self, role, arguments, node_id):
        self.role, self.node_id, self.dead, self.calls = role, node_id, False, []
        self._shell, self._thread = Shell(), ThreadPoolExecutor(1)
        self._peers_thread, self.awake = ThreadPoolExecutor(1), threading.Event()
        self.awake.set()
        self.peer, ACTORS[id(self)] = ThreadPeer(id(self), node_id), self
        self.with_run, self.to_peers, self._withdrawn = [], [], 0
        self.opened = self.call(role, *arguments)

    def call(self, method, *arguments):
        self.calls.append(method)
        return self._thread.submit(self._answer_call, len(self.calls), pickle.dumps((method, arguments)))

    def answer_peer(self, method, *arguments):
        return self._peers_thread.submit(self._answer, pickle.dumps((method, arguments)), self.to_peers)

    def cancel(self):
        self._withdrawn = len(self.calls)

    def kill(self):
        self.dead = True

    def _answer_call(self, number, request):
        if number <= self._withdrawn:
            raise ActorLost("had its call withdrawn")
        return self._answer(request, self.with_run)

    def _answer(self, request, messages):
        self.awake.wait(60)
        reply = pickle.dumps(ActorLost("died")) if self.dead else self._shell.call(request)
        messages.append((request, reply))
        answer = pickle.loads(reply)
        if isinstance(answer, Exception):
            raise answer
        return answer


class Threads(Supervisor):
    def __init__(self, nodes=(HERE,)):
        self.actors = []
        super().__init__(Placer(lambda: nodes, self._launch))

    def _launch(self, *arguments):
        self.actors.append(ThreadActor(*arguments))
        return self.actors[-1]

    def of(self, role):
        return [actor for actor in self.actors if actor.role is role]

    def until(self, condition):
        assert self.wait(condition, 60)

    def until_ready(self):
        self.until(lambda: all(slot.ready for slot in self.slots))
