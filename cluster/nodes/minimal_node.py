"""A Ray node with only the processes that actors need. It builds on Ray's private classes."""

from __future__ import annotations

from pathlib import Path

from ray._private.node import Node
from ray._private.parameter import RayParams

from cluster.nodes.environment import SYSTEM_CONFIG
from cluster.nodes.spec import NodeSpec

OBJECT_STORE_BYTES = 200_000_000  # Ray would reserve a third of the memory


class MinimalNode(Node):
    """Has no dashboard, autoscaler or log monitor. The kernel kills its processes if their starter dies."""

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
            _system_config=dict(SYSTEM_CONFIG) if is_head else None,
        )
        super().__init__(parameters, head=is_head, shutdown_at_exit=False, spawn_reaper=True)

    def is_whole(self) -> bool:
        return not self.dead_processes()  # type: ignore[no-untyped-call]

    def start_api_server(self, **_: object) -> None:
        """Even with the dashboard and usage statistics off, this process would call cloud metadata addresses."""
