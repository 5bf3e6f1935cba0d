"""A Ray node with only the processes that actors need. It builds on Ray's private classes."""

from __future__ import annotations

from pathlib import Path
from typing import IO, Any

from ray._private import services
from ray._private.node import Node
from ray._private.parameter import RayParams
from ray._raylet import (  # type: ignore[attr-defined]
    DASHBOARD_AGENT_LISTEN_PORT_NAME,
    METRICS_AGENT_PORT_NAME,
    METRICS_EXPORT_PORT_NAME,
    RUNTIME_ENV_AGENT_PORT_NAME,
    persist_port,
)
from ray.experimental import internal_kv

from cluster.nodes import fork_request
from cluster.nodes.environment import PRIVATE_CONFIG, SYSTEM_CONFIG
from cluster.nodes.fork_server import start_fork_server
from cluster.nodes.spec import NodeSpec
from cluster.nodes.timer_slack import slack_timeouts

OBJECT_STORE_BYTES = 200_000_000  # Ray would reserve a third of the memory
# A raylet insists on two agents, for metrics and for runtime environments. This stand-in waits for the raylet's end.
NO_AGENT = ("/bin/sh", "-c", "read line", "no-agent")
AGENTS_PORTS = (
    METRICS_AGENT_PORT_NAME,
    METRICS_EXPORT_PORT_NAME,
    DASHBOARD_AGENT_LISTEN_PORT_NAME,
    RUNTIME_ENV_AGENT_PORT_NAME,
)
NO_PORT = -1


class MinimalNode(Node):
    """Has no dashboard, agents, autoscaler or log monitor. The kernel kills its processes if their starter dies."""

    def __init__(self, spec: NodeSpec, folder: Path, starter: IO[bytes]) -> None:
        self._fork_server = start_fork_server(folder, starter)
        is_head = spec.head is None
        parameters = RayParams(
            node_ip_address=spec.host,
            node_name=spec.name,
            gcs_address=spec.head,
            gcs_server_port=spec.port if is_head else None,
            temp_dir=str(folder),
            object_store_memory=OBJECT_STORE_BYTES,
            setup_worker_path=fork_request.__file__,
            num_gpus=0,
            resources={"TPU": 0},  # on finding one, Ray would ask a metadata server about it
            include_dashboard=False,
            include_log_monitor=False,  # type: ignore[arg-type]
            no_monitor=True,
            _system_config={**SYSTEM_CONFIG, **(PRIVATE_CONFIG if spec.is_private else {})} if is_head else None,
        )
        super().__init__(parameters, head=is_head, shutdown_at_exit=False, spawn_reaper=True)
        self._gcs_client = None  # nothing more is asked of the head, and a client has a thread that polls
        internal_kv._internal_kv_reset()  # type: ignore[no-untyped-call]

    def is_whole(self) -> bool:
        return self._fork_server.is_alive() and not self.dead_processes()  # type: ignore[no-untyped-call]

    def start_gcs_server(self) -> None:
        with slack_timeouts():
            super().start_gcs_server()  # type: ignore[no-untyped-call]

    def start_raylet(self, *arguments: Any, **more: Any) -> None:
        for name in AGENTS_PORTS:
            persist_port(self.get_session_dir_path(), self.node_id, name, NO_PORT)  # type: ignore[no-untyped-call]
        usual = services._build_python_executable_command_memory_profileable
        services._build_python_executable_command_memory_profileable = lambda *_, **__: list(NO_AGENT)
        try:
            with slack_timeouts():
                super().start_raylet(*arguments, **more)
        finally:
            services._build_python_executable_command_memory_profileable = usual

    def start_api_server(self, **_: object) -> None:
        """Even with the dashboard and usage statistics off, this process would call cloud metadata addresses."""
