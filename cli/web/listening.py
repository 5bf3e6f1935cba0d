"""The server's socket and certificate, checked before anything else starts."""

from __future__ import annotations

import os
import socket
import ssl
from pathlib import Path
from typing import NoReturn

from cluster.config.web import WebConfig
from pulseward.errors import PulsewardError


def listen(config: WebConfig) -> tuple[WebConfig, socket.socket]:
    """The socket, and the config with the port that it really has."""
    check_certificate(config)
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "There is no such address"
        raise PulsewardError(f"The web view cannot listen on {config.host}, port {config.port}: {cause}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return config.model_copy(update={"port": listener.getsockname()[1]}), listener


def check_certificate(config: WebConfig) -> None:
    if not config.cert_file:
        return

    def refuse_password() -> NoReturn:
        raise PulsewardError(
            f"{config.key_file or config.cert_file}: The key is encrypted. Save it without a password."
        )

    for path in filter(None, (config.cert_file, config.key_file)):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise PulsewardError(f"{path}: {error.strerror}.") from None
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(config.cert_file, config.key_file, refuse_password)
    except ssl.SSLError:
        raise PulsewardError(
            f"{config.cert_file}: TLS needs a PEM certificate and the key that belongs to it."
        ) from None
