"""A real PostgreSQL server on loopback. Import `postgres_server` into a test module or conftest to use it."""

import os
import shutil
import socket
import subprocess
import tempfile
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support import require

USER, PASSWORD = "pulseward", "s3cret-Pulse"


def as_role(url, *statements):
    """Run SQL without Pulseward, and give the last statement's rows."""
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def require_postgres():
    require(find_binaries() and find_spec("psycopg"), "PostgreSQL's server and psycopg")


def find_binaries():
    """The folder of initdb and pg_ctl. Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class PostgresServer:
    """A context manager that makes, starts and finally deletes a server. It can be stopped and started between."""

    def __init__(self, language=None):
        """`language` is that of its messages, such as de_DE. They are then in Latin-1."""
        self._language = language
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
        if self._language:
            require(Path("/usr/share/i18n/locales", self._language).exists(), "Debian's package locales")
            subprocess.run(
                ["localedef", "-i", self._language, "-f", "ISO-8859-1", self.folder / self._language], check=True
            )
        self.start()
        return self

    def __exit__(self, *_):
        self.stop("immediate")  # no checkpoint, since nothing is kept
        shutil.rmtree(self.folder)

    @property
    def running(self):
        return (self.data / "postmaster.pid").exists()

    def start(self):
        if not self.running:
            # The time zone is not UTC, so that code which assumes so fails.
            options = f"-h 127.0.0.1 -p {self.port} -k '' -c timezone=Asia/Kathmandu -c fsync=off"
            options += " -c max_prepared_transactions=1"
            options += f" -c lc_messages={self._language or 'C'}"
            self._run("pg_ctl", "start", "-w", "-t", "120", "-l", "log", "-o", options)

    def stop(self, mode="fast"):
        """`immediate` is like a crash."""
        if self.running:
            self._run("pg_ctl", "stop", "-w", "-t", "120", "-m", mode)

    def url(self, name):
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def new_database(self, options=""):
        """The URL of an empty database. This starts the server again if a test left it stopped."""
        self.start()
        name = f"test{next(self._numbers)}"
        as_role(self.url("postgres"), f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def new_role(self, url, options=""):
        """A new role's name as SQL quotes it, and `url` with its login. The name holds what must be escaped."""
        name = f"Role {next(self._numbers)}%s:x"
        as_role(self.url("postgres"), f"""CREATE ROLE "{name}" LOGIN PASSWORD '{PASSWORD}' {options}""")
        return f'"{name}"', url.replace(f"//{USER}:", f"//{quote(name)}:")

    def _run(self, program, *arguments):
        words = [self._binaries / program, *arguments, "-D", self.data]
        environment = {**os.environ, "LOCPATH": str(self.folder), "LANGUAGE": ""} if self._language else None
        done = subprocess.run(
            words, user=self._owner, cwd=self.folder, env=environment, capture_output=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="session")
def postgres_server():
    require_postgres()
    with PostgresServer() as server:
        yield server
