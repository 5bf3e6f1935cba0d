"""The web view beside a run, in a process of its own, so that no request can hold up measuring."""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Self

from cli.logs import log, start_log
from cli.web.listening import listen
from cluster.config.web import WebConfig

RESTART_S = 2.0
CLOSE_S = 3.0


class WebProcess:
    """A context manager. The server is started again if it dies, and ends with this process, however that ends."""

    def __init__(self, config: WebConfig, database: str, one_time_secret: str | None = None) -> None:
        self.config, self._listener = listen(config)
        self._database = database
        self._closing = threading.Event()
        self._lock = threading.Lock()
        self._process = self._start(one_time_secret)
        threading.Thread(target=self._supervise, name="web", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closing.set()
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(CLOSE_S)
        self._process.kill()
        self._listener.close()

    def _start(self, one_time_secret: str | None) -> subprocess.Popen[str]:
        """Secrets go through the pipe, since other users can see a command line."""
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            pass_fds=[self._listener.fileno()],
            start_new_session=True,  # Ctrl-C is for the run
        )
        assert process.stdin
        task = [self.config.model_dump(), self._listener.fileno(), self._database, one_time_secret]
        with suppress(BrokenPipeError):
            print(json.dumps(task), file=process.stdin, flush=True)
        return process

    def _supervise(self) -> None:
        while True:
            with self._process as process:
                for line in process.stderr or ():
                    with suppress(OSError):
                        sys.stderr.write(line)  # from here, it appears above the live table
            if self._closing.wait(RESTART_S):
                return
            log.warning("The web server ended with status %d, and is started again.", process.returncode)
            with self._lock:
                if not self._closing.is_set():
                    self._process = self._start(None)


def _serve_for_parent() -> None:
    config, descriptor, database, one_time_secret = json.loads(sys.stdin.readline())

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    start_log()

    from cli.web.server import serve

    serve(
        WebConfig.model_validate(config), socket.socket(fileno=descriptor), database, one_time_secret, beside_run=True
    )


if __name__ == "__main__":
    _serve_for_parent()
