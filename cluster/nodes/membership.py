"""This machine's node of a lasting cluster: its record on disk, and its token."""

from __future__ import annotations

import json
import os
import re
import secrets
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil

from pulseward.errors import PulsewardError
from pulseward.sources.recording.private_files import OWNER_ONLY_FOLDER, create_private, write_all
from pulseward.text import read_text
from storage.writing.processes import is_same_process

VERSION = 1
MAX_FILE_BYTES = 10_000
_TOKEN = re.compile(r"[!-~]{16,1000}")
DAEMON_MODULES = {"cluster.nodes.daemon", "cluster.nodes.keeper"}  # a node of release 0.1 runs under the second


@dataclass(frozen=True)
class Membership:
    address: str  # the head's
    pid: int  # the daemon's
    started_s: float
    mark: str | None = None  # from `process_mark`

    def process(self) -> psutil.Process | None:
        """The daemon, unless it has gone. Another process that has its number by now is never taken for it."""
        try:
            process = psutil.Process(self.pid)
            same = is_same_process(process, self.mark, self.started_s)
            return process if same and DAEMON_MODULES & set(process.cmdline()) else None
        except psutil.Error:
            return None

    def token(self) -> str:
        return read_token(token_path())

    def save(self) -> None:
        _save(state_folder() / "node.json", json.dumps({"version": VERSION, **asdict(self)}))


def state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", "pulseward").absolute()


def token_path() -> Path:
    return state_folder() / "token"


def load_membership() -> Membership | None:
    """None unless this user has a node running here."""
    try:
        saved = json.loads((state_folder() / "node.json").read_bytes())
        membership = Membership(str(saved["address"]), int(saved["pid"]), float(saved["started_s"]), saved.get("mark"))
        return membership if membership.process() else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def read_token(path: Path) -> str:
    token = read_text(path, MAX_FILE_BYTES).strip()
    if not _TOKEN.fullmatch(token):
        raise PulsewardError(f"{path}: a token is one word of at least 16 ASCII characters, and nothing else.")
    return token


def chosen_token(file: Path | None, may_invent: bool) -> str:
    """The token in `file`, or else the one that this machine used last, so that a cluster survives a reboot."""
    if file or token_path().exists():
        return read_token(file or token_path())
    if may_invent:
        return secrets.token_hex()
    raise PulsewardError("A node needs the cluster's token. Copy the head's token file here, and give --token-file.")


def save_token(token: str) -> None:
    _save(token_path(), token)


def _save(path: Path, line: str) -> None:
    path.parent.mkdir(OWNER_ONLY_FOLDER, parents=True, exist_ok=True)
    fresh = path.with_suffix(f".{secrets.token_hex(4)}")
    with create_private(fresh) as file:
        write_all(file, f"{line}\n".encode())
    fresh.replace(path)
