"""Actors as threads, behind the real shell, so that the run's logic is tested without a cluster."""

import pickle
from concurrent.futures import ThreadPoolExecutor

from actors.handle import ActorLost
from actors.remote import Shell
from cluster.nodes.placement import Node, Placer
from cluster.running.supervision import Supervisor

HERE = Node("1", "office", "office.example", "192.0.2.1", 2, is_here=True)
THERE = Node("2", "lab", "lab.example", "192.0.2.2", 4)


class ThreadActor:
    def __init__(self, role, arguments, node_id):
        self.role, self.node_id, self.dead, self.calls = role, node_id, False, []
        self._shell, self._thread = Shell(), ThreadPoolExecutor(1)
        self.opened = self.call(role, *arguments)

    def call(self, method, *arguments):
        self.calls.append(method)
        return self._thread.submit(self._answer, pickle.dumps((method, arguments)))

    def cancel(self):
        pass

    def kill(self):
        self.dead = True

    def _answer(self, request):
        answer = ActorLost("died") if self.dead else pickle.loads(self._shell.call(request))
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
