"""A real PostgreSQL server on loopback. Import `postgres_server` into a test module or conftest to use it."""

import os
import shutil
import socket
import subprocess
import tempfile
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import pytest

from tests.support import require

USER, PASSWORD = "pulseward", "s3cret-Pulse"


def find_binaries():
    """The folder of initdb and pg_ctl. Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class PostgresServer:
    """A context manager that makes, starts and finally deletes a server. It can be stopped and started between."""

    def __init__(self):
        self._binaries = find_binaries()
        self._owner = "postgres" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
        self._numbers = count(1)
        self.folder = Path(tempfile.mkdtemp(prefix="pulseward-postgres-"))  # pytest's folders are closed to that user
        self.data = self.folder / "data"
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self):
        (self.folder / "password").write_text(PASSWORD)
        if self._owner:
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, self._owner)
        self._run("initdb", "-U", USER, "--pwfile=password", "-A", "md5", "-E", "UTF8", "--no-locale", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    @property
    def running(self):
        return (self.data / "postmaster.pid").exists()

    def start(self):
        if not self.running:
            # The time zone is not UTC, so that code which assumes so fails.
            options = f"-h 127.0.0.1 -p {self.port} -k '' -c timezone=Asia/Kathmandu -c fsync=off"
            options += " -c max_prepared_transactions=1"
            self._run("pg_ctl", "start", "-w", "-t", "120", "-l", "log", "-o", options)

    def stop(self, mode="fast"):
        """`immediate` is like a crash."""
        if self.running:
            self._run("pg_ctl", "stop", "-w", "-t", "120", "-m", mode)

    def url(self, name):
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def new_database(self, options=""):
        """The URL of an empty database. This starts the server again if a test left it stopped."""
        import psycopg

        self.start()
        name = f"test{next(self._numbers)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def _run(self, program, *arguments):
        words = [self._binaries / program, *arguments, "-D", self.data]
        done = subprocess.run(words, user=self._owner, cwd=self.folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="session")
def postgres_server():
    require(find_binaries() and find_spec("psycopg"), "PostgreSQL's server and psycopg")
    with PostgresServer() as server:
        yield server
