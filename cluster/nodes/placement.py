"""Which node an actor goes to."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

from actors.handle import Handle

NODES_KEPT_S = 2.0
SUSPECT_S = 60.0  # longer than Ray takes to notice that a node is lost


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

    def suits(self, site: Site) -> bool:
        if isinstance(site, Where):
            return site is Where.ANYWHERE or self.is_here
        return site.lower() in (self.name.lower(), self.hostname.lower(), self.address)


class Placer:
    """Starts each actor on the node that has the fewest of its role for each core."""

    def __init__(
        self, survey: Callable[[], Sequence[Node]], launch: Callable[[type, tuple[object, ...], str], Handle]
    ) -> None:
        self._survey, self._launch = survey, launch
        self._nodes: Sequence[Node] = ()
        self._surveyed_s = -math.inf
        self._placed: dict[Handle, tuple[str, type]] = {}
        self._suspected_s: dict[str, float] = {}

    def nodes(self) -> Sequence[Node]:
        """Those that are alive."""
        if time.monotonic() - self._surveyed_s > NODES_KEPT_S:
            self._nodes, self._surveyed_s = [node for node in self._survey() if node.is_alive], time.monotonic()
        return self._nodes

    def start(self, role: type, arguments: tuple[object, ...], site: Site) -> Handle | None:
        """None while no node suits."""
        placed, now_s = Counter(self._placed.values()), time.monotonic()
        self._suspected_s = {node: at_s for node, at_s in self._suspected_s.items() if now_s - at_s < SUSPECT_S}

        def burden(node: Node) -> tuple[bool, float, bool]:
            return node.id in self._suspected_s, placed[node.id, role] / max(node.cores, 1), node.is_here

        node = min((node for node in self.nodes() if node.suits(site)), key=burden, default=None)
        if node is None:
            return None
        handle = self._launch(role, arguments, node.id)
        self._placed[handle] = node.id, role
        return handle

    def discard(self, handle: Handle) -> None:
        """End an actor that failed. Its node may be the cause, so for a while other nodes are preferred."""
        self._suspected_s[self._placed.pop(handle)[0]] = time.monotonic()
        handle.kill()
