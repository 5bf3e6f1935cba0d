"""Tells systemd that the run is alive, by its notification protocol (sd_notify)."""

from __future__ import annotations

import os
import socket
from contextlib import suppress


class Watchdog:
    """It does nothing outside a unit of `Type=notify`, and never waits. Build it before any process is started."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")  # children must not speak for the run
        self._address = f"\0{address[1:]}" if address.startswith("@") else address

    def second_done(self) -> None:
        self._send("READY=1\nWATCHDOG=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, state: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(state.encode(), socket.MSG_DONTWAIT, self._address)
