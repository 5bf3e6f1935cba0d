"""Connects this process to Ray. A process can do so once."""

from __future__ import annotations

import os
import secrets
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cluster.nodes.environment import guarded
from cluster.nodes.launch import NodeProcess
from cluster.nodes.membership import load_membership
from cluster.nodes.spec import NodeSpec, reach, split_address
from pulseward.errors import PulsewardError

OWN_CLUSTER = "auto"
FIND_NODE_S = 15  # how long Ray looks for this machine's node


@contextmanager
def local_ray() -> Iterator[Callable[[], bool]]:
    """A private cluster on loopback, whose processes are all gone afterwards. Gives a test of whether it is up.

    It has a token too, or any user of the machine could run code in it.
    """
    token = secrets.token_hex()
    node = NodeProcess(NodeSpec(), token)
    try:
        _set_environment(token)
        import ray  # noqa: F401 - loads while the node starts

        with _connected(node.await_address()):
            yield lambda: node.process.poll() is None
    finally:
        node.stop()


def find_cluster(address: str) -> str:
    """The IP address and port of a head that answers. `auto` is the cluster that this machine is in."""
    if address == OWN_CLUSTER:
        if (membership := load_membership()) is None:
            raise PulsewardError("This machine is in no cluster. Use `pulseward cluster head` or `cluster join` first.")
        address = membership.address
    host, port = split_address(address)
    reach(host, port)
    return f"{host}:{port}"


@contextmanager
def existing_ray(address: str) -> Iterator[Callable[[], bool]]:
    """The cluster that `find_cluster` gave. It must have a node on this machine, and it stays up afterwards."""
    membership = load_membership()
    ours = membership if membership and membership.address == address else None
    _set_environment(ours.token() if ours else None)
    os.environ["RAY_gcs_server_request_timeout_seconds"] = str(FIND_NODE_S)  # noqa: SIM112 - Ray's spelling
    with _connected(address):
        yield lambda: ours is None or ours.process() is not None


def _set_environment(token: str | None) -> None:
    environment = guarded(os.environ, token)
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)


@contextmanager
def _connected(address: str) -> Iterator[None]:
    import ray
    from ray.exceptions import AuthenticationError

    from cluster.nodes.guard import connect

    # Ray sets a handler that exits without storing what is waiting, so the signal is held until ours is back.
    on_sigterm = signal.getsignal(signal.SIGTERM)
    held = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        connect(address)
    except AuthenticationError:
        raise PulsewardError(
            f"The cluster at {address} wants its token. Join it with `pulseward cluster join`, "
            "or set RAY_AUTH_MODE=token and RAY_AUTH_TOKEN_PATH."
        ) from None
    except (ConnectionError, RuntimeError) as error:
        raise PulsewardError(
            f"Cannot use the cluster at {address}. This machine must be one of its nodes, with the same Ray and "
            f"Python. Ray says: {' '.join(str(error.__cause__ or error).split())[:300]}"
        ) from None
    finally:
        signal.signal(signal.SIGTERM, on_sigterm)
        signal.pthread_sigmask(signal.SIG_SETMASK, held)
    try:
        yield
    finally:
        ray.shutdown()
