"""The environment that keeps Ray private, quiet and cheap. It must be in place before Ray is imported.

What calls cloud metadata addresses is Ray's dashboard process, which `MinimalNode` never starts. So no proxy
variable is touched, and the user's own cameras and webhooks are not affected.
"""

from __future__ import annotations

import ipaddress
from collections.abc import Mapping
from typing import Any

LOOPBACK = "127.0.0.1"

_PRIVATE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_gpu_metrics_collection": "0",
}
_QUIET = {
    "RAY_IGNORE_UNHANDLED_ERRORS": "1",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL": "minor",
    "RAY_ROTATION_MAX_BYTES": str(5_000_000),
    "RAY_ROTATION_BACKUP_COUNT": "1",
}
# Under `uv run`, Ray would copy the working folder and start each actor through uv, with an agent that is not there.
_THIS_PYTHON = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1")
_FRUGAL = {
    "MALLOC_ARENA_MAX": "1",  # each of Ray's two dozen threads would keep free memory of its own
    "RAY_JEMALLOC_LIB_PATH": "",
    # gRPC's newer engine passes each message through several threads, and so wakes twice as often.
    "GRPC_EXPERIMENTS": "-event_engine_client,-event_engine_listener",
}

_RARELY_MS = 60_000

# The head hands these to every process of the cluster.
SYSTEM_CONFIG: Mapping[str, Any] = {
    # Nothing reads Ray's own statistics.
    "enable_metrics_collection": False,
    "enable_timeline": False,
    "event_stats": False,
    "task_events_report_interval_ms": 0,
    "debug_dump_period_milliseconds": 0,
    "metrics_report_interval_ms": _RARELY_MS,
    "io_context_monitor_probe_interval_ms": _RARELY_MS,
    "gcs_pull_resource_loads_period_milliseconds": _RARELY_MS,
    "report_worker_backlog_interval_ms": _RARELY_MS,
    # What stands in for Ray's agents ends with the raylet.
    "enable_pipe_based_agent_to_parent_health_check": True,
    # The run keeps its own warm actors.
    "enable_worker_prestart": False,
    "prestart_worker_first_driver": False,
    "worker_maximum_startup_concurrency": 16,  # a fork mostly waits
    # Messages go straight to their receiver, and not through the object store.
    "max_direct_call_object_size": 32_000_000,
    "task_rpc_inlined_bytes_limit": 64_000_000,
    "object_manager_timer_freq_ms": 1000,
    "local_fs_monitor_interval_ms": _RARELY_MS,
    "free_objects_period_milliseconds": 10_000,
    # Under a limit, the head would prepare that many calls of every kind ahead.
    "gcs_max_active_rpcs_per_handler": -1,
    # Each of these threads wakes four times a second.
    "gcs_server_rpc_server_thread_num": 1,
    "gcs_server_rpc_client_thread_num": 1,
    "object_manager_rpc_threads_num": 1,
    # Ray would kill actors when other programs fill the machine's memory.
    "memory_monitor_refresh_ms": 0,
    # Ray would run actors at nice 15, and have the kernel kill them first. They capture frames, which do not wait.
    "worker_niceness": 0,
    "worker_oom_score_adjustment": 0,
    # Actors are placed by the run, so the scheduler's housekeeping can be slow.
    "raylet_report_resources_period_milliseconds": 1000,
    "raylet_check_gc_period_milliseconds": 5000,
    "kill_idle_workers_interval_ms": 5000,
    # A silent node counts as lost after about 20 s.
    "health_check_period_ms": 2000,
    "health_check_timeout_ms": 3000,
    "health_check_failure_threshold": 4,
    # And when it can be heard again, it soon learns that, and joins anew.
    "raylet_liveness_self_check_interval_ms": 5000,
}
# A run's private node cannot be cut off, and its daemon sees each second whether its processes live.
PRIVATE_CONFIG: Mapping[str, Any] = {
    "health_check_period_ms": _RARELY_MS,
    "raylet_liveness_self_check_interval_ms": _RARELY_MS,
    "raylet_report_resources_period_milliseconds": _RARELY_MS,
    "ray_syncer_message_refresh_interval_ms": _RARELY_MS,
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def guarded(environment: Mapping[str, str], host: str, token: str | None) -> dict[str, str]:
    """`environment` for a process of a cluster whose head is at `host`.

    With a token the cluster is Pulseward's own, and whatever else the user has told Ray is left out. Without one it
    is the user's, and their settings say how to authenticate.
    """
    kept = {name: value for name, value in environment.items() if token is None or not name.startswith("RAY_")}
    access = {} if token is None else {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token}
    # Despite its name, this is what makes Ray listen on loopback alone, on Linux too.
    reach = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"} if is_loopback(host) else {}
    return {**_ONE_THREAD, **_FRUGAL, **kept, **_PRIVATE, **_QUIET, **_THIS_PYTHON, **access, **reach}
