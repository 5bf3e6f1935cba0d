"""The folder of a node's sockets and logs. Without it no actor can be started, so no cleaner may take it."""

from __future__ import annotations

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import rmtree

LONGEST_PARENT_BYTES = 20  # Ray's sockets lie deep below it, and a socket's path holds about 100 bytes
VARIABLES = ("RUNTIME_DIRECTORY", "XDG_RUNTIME_DIR")  # systemd's folder for a service, and for a login


@contextmanager
def runtime_folder() -> Iterator[Path]:
    """A private folder, removed afterwards. It is locked meanwhile, which makes systemd-tmpfiles pass it over."""
    folder = Path(tempfile.mkdtemp(prefix="pulseward-", dir=_parent()))
    lock = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems lock no folders
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder
    finally:
        rmtree(folder, ignore_errors=True)
        os.close(lock)


def _parent() -> str:
    offered = (os.environ.get(name, "").partition(":")[0] for name in VARIABLES)
    candidates = (*filter(_is_ours, offered), tempfile.gettempdir())
    return next((path for path in candidates if len(os.fsencode(path)) <= LONGEST_PARENT_BYTES), "/tmp")


def _is_ours(path: str) -> bool:
    """After `su`, the variable may still name another user's folder, which goes when they log out."""
    folder = Path(path)
    return folder.is_absolute() and os.access(folder, os.W_OK | os.X_OK) and folder.stat().st_uid == os.geteuid()
