"""Calls an address while readings flow, so that a service there can notice when they stop."""

from __future__ import annotations

import math
import threading

from cluster.config.outlets import HeartbeatConfig
from cluster.outlets.endpoint import Endpoint


class Heartbeat:
    """Nothing is queued or tried again: a late call would vouch for a run that may have died since."""

    def __init__(self, config: HeartbeatConfig) -> None:
        self.fault: str | None = None  # why the last call failed
        self._config, self._endpoint = config, Endpoint(config)
        self._called_at = -math.inf
        self._thread: threading.Thread | None = None

    def beat(self, second: int) -> None:
        """Call this in each second in which readings flow. It never waits."""
        if second - self._called_at >= self._config.every_s and not (self._thread and self._thread.is_alive()):
            self._called_at = second
            self._thread = threading.Thread(target=self._call, name="heartbeat", daemon=True)
            self._thread.start()

    def _call(self) -> None:
        answer = self._endpoint.request("GET")
        self.fault = None if answer.is_success else f"{self._config.describe()}: {answer.words}"
