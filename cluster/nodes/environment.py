"""Ray's settings, as environment variables. They must be in place before Ray is imported.

What calls cloud metadata addresses is Ray's dashboard process, which `guard` never starts. So no proxy variable is
touched, and the user's own cameras and webhooks are not affected.
"""

from __future__ import annotations

from collections.abc import Mapping

LOOPBACK = "127.0.0.1"

_OFF_THE_NETWORK = {
    # Despite its name, this works on Linux too. Ray then takes loopback for this machine's address unless it is told
    # another, where it would look up the route to a public name server.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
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
# Under `uv run`, Ray would copy the working folder, with its recordings, and start each actor through uv.
_THIS_PYTHON = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1")

_OWN_CLUSTER = {
    # The head would keep a history of calls, which only the dashboard shows.
    "RAY_task_events_report_interval_ms": "0",
    # Ray would start an idle worker for each core. The run keeps its own warm actors.
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    # Messages go straight to their receiver, and not through the object store.
    "RAY_max_direct_call_object_size": str(32_000_000),
    "RAY_task_rpc_inlined_bytes_limit": str(64_000_000),
    # Ray would kill actors when other programs fill the machine's memory.
    "RAY_memory_monitor_refresh_ms": "0",
    # Ray would run actors at nice 15, and have the kernel kill them first. They capture frames, which do not wait.
    "RAY_worker_niceness": "0",
    "RAY_worker_oom_score_adjustment": "0",
}

# For nodes that others can join. A silent node counts as lost after about 20 s. When it can be heard again, it soon
# learns that, and joins anew.
QUICK_FAILOVER = {
    "RAY_health_check_period_ms": "2000",
    "RAY_health_check_timeout_ms": "3000",
    "RAY_health_check_failure_threshold": "4",
    "RAY_raylet_liveness_self_check_interval_ms": "5000",
}


def guarded(environment: Mapping[str, str], token: str | None) -> dict[str, str]:
    """`environment` for a process of a cluster.

    With a token the cluster is Pulseward's own, and whatever else the user has told Ray is left out. Without one it
    is the user's, and their settings say how to authenticate.
    """
    kept = {name: value for name, value in environment.items() if token is None or not name.startswith("RAY_")}
    own = {} if token is None else {**_OWN_CLUSTER, "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token}
    return {**_ONE_THREAD, **kept, **_OFF_THE_NETWORK, **_QUIET, **_THIS_PYTHON, **own}
