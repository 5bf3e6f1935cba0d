"""Nodes that outlast a run: starting and stopping this machine's."""

from __future__ import annotations

import os
import re
import socket
import time
from dataclasses import replace
from ipaddress import ip_address
from pathlib import Path

import psutil

from cluster.nodes.environment import LOOPBACK
from cluster.nodes.launch import NodeProcess
from cluster.nodes.membership import Membership, chosen_token, load_membership, save_token
from cluster.nodes.spec import NodeSpec, reach, split_address
from pulseward.errors import PulsewardError
from storage.writing.processes import process_mark

STOP_S = 30.0
_NAME = re.compile(r"\w[\w.-]{0,62}", re.ASCII)


def head_spec(host: str | None, port: int, name: str | None) -> NodeSpec:
    if host is None:
        addresses = _own_addresses()
        if len(addresses) > 1:
            raise PulsewardError(f"This machine has several addresses: {', '.join(addresses)}. Choose one with --host.")
        host = addresses[0] if addresses else LOOPBACK
    host, port = split_address(f"{host}:{port}")
    _check_own(host)
    try:
        socket.create_server((host, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise PulsewardError(f"Cannot listen on {host}:{port} ({cause}). Choose another --port.") from None
    return _named(NodeSpec(host, port), name)


def member_spec(address: str, host: str | None, name: str | None) -> NodeSpec:
    head, port = split_address(address)
    seen_as = reach(head, port)
    host = seen_as if host is None else split_address(host)[0]
    _check_own(host)
    return _named(NodeSpec(host, head=f"{head}:{port}"), name)


def check_no_node() -> None:
    if running := load_membership():
        raise PulsewardError(
            f"This machine is in the cluster at {running.address} already. Use `pulseward cluster stop` first."
        )


def start_node(spec: NodeSpec, token_file: Path | None) -> tuple[NodeProcess, str]:
    """The node, and its head's address. A token is kept only once it has proved right."""
    token = chosen_token(token_file, may_invent=spec.head is None)
    node = NodeProcess(spec, token)
    try:
        address = node.await_address()
        save_token(token)
        pid = node.process.pid
        Membership(address, pid, psutil.Process(pid).create_time(), process_mark(pid)).save()
    except BaseException:
        node.stop()
        raise
    return node, address


def stop_node() -> Membership | None:
    """Stop the node that this user started here, and nothing else. None if there is none."""
    membership = load_membership()
    if membership and (daemon := membership.process()):
        daemon.terminate()
        deadline_s = time.monotonic() + STOP_S
        while membership.process():
            if time.monotonic() > deadline_s:
                raise PulsewardError(f"The node's process, {membership.pid}, did not stop within {STOP_S:g} s.")
            time.sleep(0.05)
    return membership


def _own_addresses() -> list[str]:
    up = {name for name, link in psutil.net_if_stats().items() if link.isup}
    found = (each for name, addresses in psutil.net_if_addrs().items() if name in up for each in addresses)
    addresses = {each.address for each in found if each.family == socket.AF_INET}
    return sorted(address for address in addresses if not ip_address(address).is_loopback)


def _check_own(host: str) -> None:
    if host not in (own := [*_own_addresses(), LOOPBACK]):
        raise PulsewardError(f"--host must be one of this machine's addresses, {', '.join(own)}; not {host}.")


def _named(spec: NodeSpec, name: str | None) -> NodeSpec:
    if name is not None and not _NAME.fullmatch(name):
        raise PulsewardError(f"A node's name has up to 63 letters, digits, dots and dashes; not '{name}'.")
    return replace(spec, name=name or spec.name)
