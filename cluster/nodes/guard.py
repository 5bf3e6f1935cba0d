"""Starts and joins Ray so that it stays off the network. No other module may use Ray's private parts.

`ray.init` and `ray start` always start a dashboard process, which calls cloud metadata addresses even when the
dashboard and the usage statistics are switched off. Ray offers no public way to leave that process out.

Import this only when the environment from `environment.guarded` is in place.
"""

from __future__ import annotations

import logging
from pathlib import Path

import ray
from ray._private import worker
from ray._private.node import Node
from ray._private.parameter import RayParams
from ray.job_config import JobConfig

from cluster.nodes.spec import NodeSpec

OBJECT_STORE_BYTES = 200_000_000  # Ray would reserve a third of the memory


class _NodeWithoutDashboard(Node):
    def start_api_server(self, **_: object) -> None:
        """This would start the dashboard process."""


class GuardedNode:
    """A Ray node without the dashboard, autoscaler and log monitor. Its processes die with the one that built it."""

    def __init__(self, spec: NodeSpec, folder: Path) -> None:
        is_head = spec.head is None
        parameters = RayParams(
            node_ip_address=spec.host,
            node_name=spec.name,
            gcs_address=spec.head,
            gcs_server_port=spec.port if is_head else None,
            temp_dir=str(folder),
            object_store_memory=OBJECT_STORE_BYTES,
            num_gpus=0,
            resources={"TPU": 0},  # on finding one, Ray would ask a metadata server about it
            include_dashboard=False,
            include_log_monitor=False,  # type: ignore[arg-type]
            no_monitor=True,
        )
        self._node = _NodeWithoutDashboard(parameters, head=is_head, shutdown_at_exit=False, spawn_reaper=True)
        self.address: str = self._node.address  # the head's

    def is_running(self) -> bool:
        return not self._node.dead_processes()  # type: ignore[no-untyped-call]


def connect(address: str) -> None:
    """`ray.init`, for the cluster whose head is at `address`."""
    # Whatever its logging options say, Ray would print each lost actor and node on standard output.
    worker._worker_logs_enabled = False
    # For any other kind of job, Ray puts the working folder first on the workers' path, where a user's own
    # storage.py or cli/ would hide our packages.
    job = JobConfig(_client_job=True)
    ray.init(address, job_config=job, logging_level=logging.CRITICAL, log_to_driver=False)
