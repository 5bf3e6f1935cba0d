"""Which node an actor goes to."""

from __future__ import annotations

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias, TypeVar

from actors.handle import Handle
from pulseward.errors import PulsewardError

NODES_KEPT_S = 2.0
SUSPECT_S = 60.0  # longer than Ray takes to notice that a node is lost
CHECK_S = 0.2

Answer = TypeVar("Answer")


class Where(Enum):
    HERE = "here"  # on the machine of the run, whose files and devices it needs
    ANYWHERE = "anywhere"


Site: TypeAlias = "Where | str"  # text pins it to the node of that name


@dataclass(frozen=True)
class Node:
    id: str
    name: str
    hostname: str
    address: str
    cores: int
    is_here: bool = False
    is_head: bool = False
    is_alive: bool = True

    def matches(self, site: Site) -> bool:
        if isinstance(site, Where):
            return site is Where.ANYWHERE or self.is_here
        return site.lower() in (self.name.lower(), self.hostname.lower(), self.address)


class Placer:
    """Starts each actor on the node that has the fewest of its role for each core."""

    def __init__(
        self,
        survey: Callable[[], Sequence[Node]],
        launch: Callable[[type, tuple[object, ...], str], Handle],
        is_up: Callable[[], bool] = lambda: True,
    ) -> None:
        self._survey, self._launch, self._is_up = survey, launch, is_up
        self._nodes: Sequence[Node] = ()
        self._surveyed_s = -math.inf
        self._placed: dict[Handle, tuple[str, type]] = {}
        self._suspected_s: dict[str, float] = {}

    def nodes(self) -> Sequence[Node]:
        """Those that are alive."""
        if time.monotonic() - self._surveyed_s > NODES_KEPT_S:
            self._nodes = [node for node in self._ask(self._survey) if node.is_alive]
            self._surveyed_s = time.monotonic()
        return self._nodes

    def start(self, role: type, arguments: tuple[object, ...], site: Site) -> Handle | None:
        """None while no node matches."""
        placed, now_s = Counter(self._placed.values()), time.monotonic()
        self._suspected_s = {node: at_s for node, at_s in self._suspected_s.items() if now_s - at_s < SUSPECT_S}

        def load(node: Node) -> tuple[bool, float, bool]:
            return node.id in self._suspected_s, placed[node.id, role] / max(node.cores, 1), node.is_here

        node = min((node for node in self.nodes() if node.matches(site)), key=load, default=None)
        if node is None:
            return None
        handle = self._ask(lambda: self._launch(role, arguments, node.id))
        self._placed[handle] = node.id, role
        return handle

    def discard(self, handle: Handle) -> None:
        """End an actor that failed. Its node may be the cause, so for a while other nodes are preferred."""
        self._suspected_s[self._placed.pop(handle)[0]] = time.monotonic()
        self._ask(handle.kill)

    def require_ray(self) -> None:
        if not self._is_up():
            raise PulsewardError("Ray has stopped on this machine, so the run cannot go on.")

    def _ask(self, call: Callable[[], Answer]) -> Answer:
        """A call to Ray's head. If that has died, Ray blocks the calling thread for a minute and ends the process."""
        answer: Future[Answer] = Future()

        def ask() -> None:
            try:
                answer.set_result(call())
            except Exception as error:
                answer.set_exception(error)

        thread = threading.Thread(target=ask, name="ray-head", daemon=True)
        thread.start()
        while thread.is_alive():
            self.require_ray()
            thread.join(CHECK_S)
        return answer.result()
