"""Runs a plain object in a Ray actor."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache, partial
from pathlib import Path
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from actors.handle import ActorLost
from pulseward.errors import PulsewardError


class Shell:
    """Takes and gives pickles. Ray's own format is slower for many small arrays, and makes them read-only."""

    _inner: object = None

    def call(self, request: bytes) -> bytes:
        try:
            method, arguments = pickle.loads(request)
            if self._inner is None:
                self._inner, answer = method(*arguments), None
            else:
                answer = method(self._inner, *arguments)
        except PulsewardError as error:
            answer = PulsewardError(str(error))
        except Exception as error:
            origin = traceback.extract_tb(error.__traceback__)[-1]
            answer = ActorLost(f"failed in {Path(origin.filename).name}:{origin.lineno} with {error!r:.200}")
        return pickle.dumps(answer)


@cache
def _actor_class(name: str) -> Any:
    """Named after its role, for `ps`. It reserves no core: there are more actors than cores."""
    return ray.remote(num_cpus=0)(type(name, (Shell,), {"__module__": __name__}))


class RayActor:
    """A `Handle`. Ray never restarts the actor, and ends it when the calling process ends."""

    def __init__(self, role: type, arguments: tuple[object, ...], node_id: str) -> None:
        here = NodeAffinitySchedulingStrategy(node_id, soft=False)
        self._actor = _actor_class(role.__name__).options(scheduling_strategy=here).remote()
        self._unanswered: dict[Future[Any], Any] = {}
        self.opened: Future[None] = self.call(role, *arguments)

    def call(self, method: Callable[..., Any], *arguments: object) -> Future[Any]:
        future: Future[Any] = Future()
        reference = self._unanswered[future] = self._actor.call.remote(pickle.dumps((method, arguments)))
        reference.future().add_done_callback(partial(self._settle, future))
        return future

    def cancel(self) -> None:
        for reference in reversed(list(self._unanswered.values())):
            ray.cancel(reference, recursive=False)

    def kill(self) -> None:
        ray.kill(self._actor)

    def _settle(self, future: Future[Any], reply: Future[bytes]) -> None:
        del self._unanswered[future]
        if error := reply.exception():
            died = isinstance(error, ray.exceptions.RayActorError)
            answer = ActorLost("died" if died else f"failed with {type(error).__name__}")
            if "ModuleNotFoundError" in str(error):
                answer = ActorLost("cannot start, because Pulseward is not installed on its node")
        else:
            answer = pickle.loads(reply.result())
        if isinstance(answer, Exception):
            future.set_exception(answer)
        else:
            future.set_result(answer)
