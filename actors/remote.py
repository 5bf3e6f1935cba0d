"""Runs a plain object in a Ray actor."""

from __future__ import annotations

import pickle
import secrets
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from actors.handle import ActorLost
from pulseward.errors import PulsewardError

PEERS = "peers"  # the concurrency group that answers other actors
KNOWN_PEERS = 4096


class Shell:
    """Takes and gives pickles. Ray's own format is slower for many small arrays, and makes them read-only."""

    def __init__(self) -> None:
        self._inner: object = None
        self._failure: ActorLost | None = None

    def call(self, request: bytes) -> bytes:
        """After an exception every call fails with it. So the run also hears of one that a peer's call met."""
        if self._failure is None:
            try:
                return pickle.dumps(self._answer(*pickle.loads(request)))
            except PulsewardError as error:
                return pickle.dumps(PulsewardError(str(error)))
            except Exception as error:
                self._failure = ActorLost.caused_by(error)
        return pickle.dumps(self._failure)

    def _answer(self, method: Callable[..., object], arguments: tuple[object, ...]) -> object:
        """The first call builds the object."""
        if self._inner is None:
            self._inner = method(*arguments)
            return None
        return method(self._inner, *arguments)


class PeerShell(Shell):
    @ray.method(concurrency_group=PEERS)
    def ask(self, request: bytes) -> bytes:
        return self.call(request)


@cache
def _actor_class(role: type) -> Any:
    """Named after its role, for `ps`. It reserves no core: there are more actors than cores."""
    shell, groups = (PeerShell, {PEERS: 1}) if getattr(role, "HAS_PEERS", False) else (Shell, None)
    options: dict[str, Any] = {"num_cpus": 0, "concurrency_groups": groups}
    return ray.remote(**options)(type(role.__name__, (shell,), {"__module__": __name__}))


_find_actor = lru_cache(KNOWN_PEERS)(ray.get_actor)


class RayPeer(NamedTuple):
    """A `Peer`. It goes by name: Ray would track every copy of a handle, with messages to the run."""

    name: str
    node_id: str

    def ask(self, method: Callable[..., Any], *arguments: object) -> Future[Any]:
        try:
            actor = _find_actor(self.name)
        except (ValueError, ray.exceptions.RayError):
            lost: Future[Any] = Future()
            lost.set_exception(ActorLost("died"))
            return lost
        return _answer_to(actor.ask.remote(pickle.dumps((method, arguments))))


class RayActor:
    """A `Handle`. Ray never restarts the actor, and ends it when the calling process ends."""

    def __init__(self, role: type, arguments: tuple[object, ...], node_id: str) -> None:
        self.peer = RayPeer(secrets.token_hex(8), node_id)
        here = NodeAffinitySchedulingStrategy(node_id, soft=False)
        self._actor = _actor_class(role).options(name=self.peer.name, scheduling_strategy=here).remote()
        self._unanswered: dict[Future[Any], Any] = {}
        self.opened: Future[None] = self.call(role, *arguments)

    def call(self, method: Callable[..., Any], *arguments: object) -> Future[Any]:
        reference = self._actor.call.remote(pickle.dumps((method, arguments)))
        future = _answer_to(reference)
        self._unanswered[future] = reference
        future.add_done_callback(self._unanswered.pop)
        return future

    def cancel(self) -> None:
        for reference in reversed(list(self._unanswered.values())):
            ray.cancel(reference, recursive=False)

    def kill(self) -> None:
        ray.kill(self._actor)


def _answer_to(reference: Any) -> Future[Any]:
    future: Future[Any] = Future()
    reference.future().add_done_callback(partial(_settle, future))
    return future


def _settle(future: Future[Any], reply: Future[bytes]) -> None:
    try:
        answer = pickle.loads(reply.result())
    except Exception as error:
        answer = _as_loss(error)
    if isinstance(answer, Exception):
        future.set_exception(answer)
    else:
        future.set_result(answer)


def _as_loss(error: Exception) -> ActorLost:
    if "ModuleNotFoundError" in str(error):
        return ActorLost("cannot start, because Pulseward is not installed on its node", str(error))
    if isinstance(error, ray.exceptions.RayActorError):
        return ActorLost("died")
    if isinstance(error, ray.exceptions.RayError):  # such as for a call that was withdrawn, or a node that has gone
        trace = error.traceback_str if isinstance(error, ray.exceptions.RayTaskError) else ""
        return ActorLost(f"failed with {type(error).__name__}", trace)
    return ActorLost.caused_by(error)
