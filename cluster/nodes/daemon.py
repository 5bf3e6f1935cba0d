"""The process that owns one Ray node: `python -m cluster.nodes.daemon SPEC`, with the guard's environment.

It prints one line of JSON, the node's address or why there is none. It ends on SIGTERM, when Ray dies, or, unless
the node is detached, when its standard input closes. So even a starter that is killed leaves nothing behind.
"""

from __future__ import annotations

import ctypes
import json
import os
import resource
import select
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import psutil

from cluster.nodes.runtime_folder import runtime_folder
from cluster.nodes.spec import NodeSpec

if TYPE_CHECKING:
    from cluster.nodes.guard import GuardedNode

CHECK_S = 1.0
REJOIN_S = 3.0
EXIT_WAIT_S = 5.0
AGAIN = "again"
_PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    spec, rejoining = NodeSpec(**json.loads(sys.argv[1])), AGAIN in sys.argv[2:]
    if sys.platform == "linux":  # workers that lose their parent become ours, so that we can still find them
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # the raylet has three open for each actor
    signal.signal(signal.SIGTERM, _leave)
    signal.signal(signal.SIGINT, _leave)
    with runtime_folder() as folder:
        try:
            os.chdir(folder)
            node = _start(spec, folder)
            while node and node.is_running():
                _pause(spec, CHECK_S)
        finally:
            signal.signal(signal.SIGTERM, lambda *_: None)
            _end_descendants()
            os.chdir("/")
    if spec.head and (node or rejoining):
        signal.signal(signal.SIGTERM, _leave)
        _pause(spec, REJOIN_S)
        os.execv(sys.executable, [*sys.orig_argv[: -1 if rejoining else None], AGAIN])
    sys.exit(1)


def _leave(*_: object) -> NoReturn:
    sys.exit(0)


def _pause(spec: NodeSpec, wait_s: float) -> None:
    if select.select([] if spec.detached else [sys.stdin], [], [], wait_s)[0]:
        _leave()


def _start(spec: NodeSpec, folder: Path) -> GuardedNode | None:
    """Answers on standard output, and then closes it: Ray's processes must not hold the starter's pipe."""
    with os.fdopen(os.dup(1), "wb", buffering=0) as pipe:
        os.dup2(2, 1)
        from ray.exceptions import AuthenticationError

        from cluster.nodes.guard import GuardedNode

        node = None
        try:
            node = GuardedNode(spec, folder)
            answer = {"address": node.address}
        except AuthenticationError:
            answer = {"error": f"The cluster at {spec.head} refused the token. Use a copy of the head's token file."}
        except Exception as error:  # Ray raises plain `Exception` too
            answer = {"error": f"Ray did not start: {' '.join(str(error).split())[:500]}"}
        with suppress(BrokenPipeError):
            pipe.write(json.dumps(answer).encode() + b"\n")
    return node


def _end_descendants() -> None:
    """They hold nothing worth saving. A second round finds any that was being started during the first."""
    for _ in range(3):
        descendants = psutil.Process().children(recursive=True)
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(descendants, EXIT_WAIT_S)


if __name__ == "__main__":
    main()
