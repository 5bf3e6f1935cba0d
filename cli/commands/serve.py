"""`pulseward serve`: the web view, read from the database."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated

import typer

from cli.selection import DatabaseOption
from pulseward.errors import PulsewardError
from storage.records import DEFAULT_DATABASE

if TYPE_CHECKING:
    from cluster.config.web import WebConfig

PortOption = Annotated[
    int | None, typer.Option("--port", min=0, max=65535, help="The web view's port: 8750, or 0 for any free one.")
]
FLAGS = {"cert_file": "--cert-file", "key_file": "--key-file", "names": "--name", "proxy": "--proxy", "host": "--host"}


def command(
    db: DatabaseOption = DEFAULT_DATABASE,
    port: PortOption = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Listen here, not on loopback. Needs TLS or --proxy.")
    ] = None,
    names: Annotated[
        list[str] | None, typer.Option("--name", metavar="HOST", help="A name that browsers use. May be repeated.")
    ] = None,
    cert_file: Annotated[str | None, typer.Option(metavar="FILE", help="For TLS: the certificate, as PEM.")] = None,
    key_file: Annotated[str | None, typer.Option(metavar="FILE", help="Its private key.")] = None,
    proxy: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="A reverse proxy that adds TLS. May be repeated.")
    ] = None,
) -> None:
    """Serve the board, history and API of a database to browsers, until Ctrl-C."""
    from cli.web.listening import listen

    config = web_config(port, host=host, names=names, cert_file=cert_file, key_file=key_file, proxy=proxy)
    config, listener = listen(config)
    with listener:
        from cli.web.server import serve

        serve(config, listener, db)


def web_config(port: int | None, **flags: object) -> WebConfig:
    """The flags, checked as the config's `web` section is."""
    from pydantic import ValidationError

    from cluster.config.web import WebConfig

    try:
        config = WebConfig.model_validate(flags)
    except ValidationError as error:
        first = error.errors()[0]
        fault = first.get("ctx", {}).get("error", first["msg"])
        words = re.sub(r"\w+_file|(?<=with )proxy", lambda key: FLAGS[key[0]], str(fault))
        raise PulsewardError(f"{FLAGS[str((first['loc'] or fault.place)[0])]}: {words}") from None
    return config if port is None else config.model_copy(update={"port": port})
