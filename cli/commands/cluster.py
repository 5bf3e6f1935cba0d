"""`pulseward cluster`: several machines as one Ray cluster."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cli.output import Format, FormatOption, write_rows
from cli.running import say
from cluster.nodes.spec import DEFAULT_PORT, NodeSpec
from pulseward.errors import PulsewardError

COLUMNS = ("node", "address", "role", "state", "cores")
CHECK_S = 0.5

HostOption = Annotated[str | None, typer.Option(metavar="IP", help="This machine's address, as the others reach it.")]
NameOption = Annotated[str | None, typer.Option(help="For a camera's `node` in a config. Default: the host name.")]
ForegroundOption = Annotated[bool, typer.Option("--foreground", help="Stay until stopped, as a service does.")]

command = typer.Typer(help="Join several machines, for `pulseward run --address`.", no_args_is_help=True)


@command.command()
def head(
    host: HostOption = None,
    port: Annotated[int, typer.Option(help="The port that other machines join at.")] = DEFAULT_PORT,
    name: NameOption = None,
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the token used last, or else a new one.")
    ] = None,
    foreground: ForegroundOption = False,
) -> None:
    """Start a cluster on this machine."""
    from cluster.nodes.persistent import check_no_node, head_spec

    check_no_node()
    _start(head_spec(host, port, name), token_file, foreground)


@command.command()
def join(
    address: Annotated[str, typer.Argument(help="The head's HOST:PORT.", show_default=False)],
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A copy of the head's token file. Default: the one used last.")
    ] = None,
    host: HostOption = None,
    name: NameOption = None,
    foreground: ForegroundOption = False,
) -> None:
    """Add this machine to a cluster. It joins again by itself after losing the head."""
    from cluster.nodes.persistent import check_no_node, member_spec

    check_no_node()
    _start(member_spec(address, host, name), token_file, foreground)


@command.command()
def status(
    address: Annotated[str, typer.Option(metavar="HOST:PORT", help="'auto' is this machine's cluster.")] = "auto",
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List the cluster's nodes."""
    from cluster.nodes.connection import existing_ray, find_cluster

    with existing_ray(find_cluster(address)):
        from cluster.nodes.survey import survey

        # Ray remembers each earlier life of a node; the one that is alive comes last here, and wins.
        nodes = {(node.name, node.address): node for node in sorted(survey(), key=lambda node: node.is_alive)}
    rows = (
        (*key, "head" if node.is_head else "member", "alive" if node.is_alive else "lost", node.cores)
        for key, node in sorted(nodes.items())
    )
    write_rows((dict(zip(COLUMNS, row, strict=True)) for row in rows), COLUMNS, output_format)


@command.command()
def stop() -> None:
    """Stop this machine's node. No other process is touched, Ray's or not."""
    from cluster.nodes.persistent import stop_node

    membership = stop_node()
    say(f"This machine has left the cluster at {membership.address}." if membership else "No node is running here.")


def _start(spec: NodeSpec, token_file: Path | None, foreground: bool) -> None:
    from cluster.nodes.membership import token_path
    from cluster.nodes.persistent import start_node
    from cluster.running.stopping import StopRequest

    node, address = start_node(replace(spec, detached=not foreground), token_file)
    if spec.head:
        say(f"Node {spec.name} has joined the cluster at {address}.")
    else:
        say(f"Node {spec.name} is the head of a cluster at {address}. Its token is in {token_path()}.")
        say(f"On each other machine, with a copy of that file: pulseward cluster join {address} --token-file FILE")
        say("Then, here: pulseward run CONFIG --address auto")
    if foreground:
        with StopRequest() as asked:
            while not asked and node.process.poll() is None:
                time.sleep(CHECK_S)
            node.stop()
        if not asked and node.process.returncode:
            raise PulsewardError("Ray has stopped on this machine.")
