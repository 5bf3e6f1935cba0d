"""What a node is to be, and where a head is."""

from __future__ import annotations

import socket
from dataclasses import dataclass, field

from cluster.nodes.environment import LOOPBACK
from pulseward.errors import PulsewardError

DEFAULT_PORT = 6379
FIRST_PORT, LAST_PORT = 1024, 65535  # Ray takes no others
ANSWER_S = 5.0


@dataclass(frozen=True)
class NodeSpec:
    """The defaults give a cluster of one, for this machine alone."""

    host: str = LOOPBACK  # the address at which other nodes reach this one
    port: int = 0  # of a head; 0 is any that is free
    head: str | None = None  # HOST:PORT to join; None makes this node the head
    name: str = field(default_factory=socket.gethostname)
    detached: bool = False  # whether it outlives the process that started it

    @property
    def is_private(self) -> bool:
        """Whether it serves one run, and no other node can join it."""
        return self.head is None and self.port == 0


def split_address(address: str) -> tuple[str, int]:
    """The IP address and the port of `HOST` or `HOST:PORT`."""
    host, colon, port = address.strip().partition(":")
    if not host or (colon and not (port.isdecimal() and len(port) < 6 and FIRST_PORT <= int(port) <= LAST_PORT)):
        raise PulsewardError(
            f"A cluster's address is HOST:PORT, as in 10.0.0.5:{DEFAULT_PORT}, "
            f"with a port from {FIRST_PORT} to {LAST_PORT}; not '{address}'."
        )
    try:
        return socket.gethostbyname(host), int(port or DEFAULT_PORT)
    except (OSError, UnicodeError, TypeError):
        raise PulsewardError(f"Cannot find the machine '{host}'.") from None


def reach(host: str, port: int) -> str:
    """This machine's address as a head sees it. This fails at once where Ray would try for minutes."""
    try:
        with socket.create_connection((host, port), ANSWER_S) as connection:
            return str(connection.getsockname()[0])
    except OSError as error:
        raise PulsewardError(f"No cluster answers at {host}:{port} ({error.strerror or error}).") from None
