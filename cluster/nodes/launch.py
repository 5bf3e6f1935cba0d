"""Starts a node's daemon, and stops it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from dataclasses import asdict

from cluster.nodes.environment import QUICK_FAILOVER, guarded
from cluster.nodes.spec import NodeSpec
from pulseward.errors import PulsewardError


class NodeProcess:
    """The daemon has a session of its own, so that a signal to the terminal's jobs does not end Ray before the run."""

    def __init__(self, spec: NodeSpec, token: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cluster.nodes.daemon", json.dumps(asdict(spec))],
            env=guarded(os.environ, token) | ({} if spec.is_private else QUICK_FAILOVER),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def await_address(self) -> str:
        """The head's HOST:PORT, once the node is up."""
        assert self.process.stdout is not None
        answer = json.loads(self.process.stdout.readline() or '{"error": "Ray ended while it was starting."}')
        if "error" in answer:
            self.process.wait()
            raise PulsewardError(answer["error"])
        return str(answer["address"])

    def stop(self) -> None:
        """Returns when all of the node's processes have gone."""
        self.process.terminate()
        self.process.communicate()
