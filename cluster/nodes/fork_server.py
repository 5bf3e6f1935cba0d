"""Ray's workers are forked from one process that has loaded Ray and NumPy, so that they share that memory.

A worker that Ray starts by itself spends half a second and 40 MB on the same imports. The raylet runs `fork_request`
in its place, and learns the worker's process number when that registers.
"""

from __future__ import annotations

import gc
import marshal
import os
import signal
import socket
from contextlib import suppress
from importlib import import_module
from multiprocessing import get_context
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import IO, NoReturn

from ray._private.utils import set_kill_on_parent_death_linux
from ray._private.workers.default_worker import initialize_default_worker

from cluster.nodes.fork_request import SOCKET
from cluster.nodes.serializers import skip_ray_serializers
from cluster.nodes.timer_slack import slack_timeouts


def start_fork_server(folder: Path, starter: IO[bytes]) -> BaseProcess:
    """Call this before the process has threads. The server closes its copy of `starter`, the pipe to the starter."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(folder / SOCKET))
        listener.listen(socket.SOMAXCONN)
        gc.freeze()  # or else each collection would write to the shared pages
        server = get_context("fork").Process(target=_serve, args=(listener, starter))
        server.start()
    return server


def _serve(listener: socket.socket, starter: IO[bytes]) -> NoReturn:
    starter.close()
    set_kill_on_parent_death_linux()  # type: ignore[no-untyped-call]
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the kernel reaps the workers
    skip_ray_serializers()
    import_module("numpy")
    gc.freeze()
    while True:
        with suppress(OSError), listener.accept()[0] as connection, connection.makefile("rb") as stream:
            request = stream.read()
            if os.fork() == 0:
                for inherited in (stream, connection, listener):
                    inherited.close()
                _work(request)


def _work(request: bytes) -> NoReturn:
    try:
        set_kill_on_parent_death_linux()  # type: ignore[no-untyped-call]
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.setpgid(0, 0)  # when a worker ends, Ray ends its whole group
        options, environment = marshal.loads(request)
        os.environ.update(environment)
        with slack_timeouts():
            _, worker = initialize_default_worker(options)  # type: ignore[no-untyped-call]
        worker.main_loop()
    finally:
        os._exit(1)
