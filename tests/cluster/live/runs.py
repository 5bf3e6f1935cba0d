"""A real `pulseward` process, watched through its plain lines as a service's log would be."""

import csv
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import yaml

from tests.support import PULSEWARD, pulseward

PATIENCE_S = 120
_READING = re.compile(
    r"(\d+):(\d\d):(\d\d)  (?!camera )(\S+)  (\S+)  "
    r"(?:([\d.]+) bpm  .*?(?:true ([\d.]+))?|[a-z ]+?)(?:  stay \d+)?(?:  breathing rate .*)?"
)


class Shown(NamedTuple):
    second: int
    subject: str
    camera: str
    bpm: float | None
    true_bpm: float | None = None


def shown_in(text):
    return [
        Shown(3600 * int(h) + 60 * int(m) + int(s), subject, camera, bpm and float(bpm), true and float(true))
        for h, m, s, subject, camera, bpm, true in (
            match.groups() for match in map(_READING.fullmatch, text.splitlines()) if match
        )
    ]


def rows_of(result):
    assert result.returncode == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def query(database, *more):
    return rows_of(pulseward("query", "--db", database, "--format", "csv", *more))


def listed(what, database):
    return rows_of(pulseward(what, "--db", database, "--format", "csv"))


def as_shown(rows):
    return sorted(
        Shown(round(float(row["time_s"])), row["subject"], row["camera"], float(row["bpm"]) if row["bpm"] else None)
        for row in rows
    )


def write_config(folder, **sections):
    path = folder / "ward.yaml"
    path.write_text(yaml.safe_dump(sections))
    return path


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def actors_below(process, role):
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            if "".join(child.cmdline()[:1]).startswith(f"ray::{role}"):
                found.append(child)
    return found


def eventually(condition, describe=str):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"waited in vain\n{describe()}"
        time.sleep(0.1)
    return result


class Run:
    """A context manager. It notes every process that the command starts, and kills those that are left."""

    def __init__(self, folder, *arguments, prefix=(), env=None, command=PULSEWARD):
        self._out, self._err = folder / "run.out", folder / "run.err"
        with self._out.open("w") as out, self._err.open("w") as err:
            words = [*prefix, *command, *map(str, arguments)]
            environment = {**os.environ, "XDG_STATE_HOME": str(folder), **(env or {})}
            self.process = psutil.Popen(words, stdout=out, stderr=err, cwd=folder, env=environment, process_group=0)
        self._family = {self.process}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()
            with suppress(AssertionError):
                eventually(lambda: not self.survivors())  # the node's daemon tidies up
        for process in self.survivors():
            with suppress(psutil.Error):
                process.kill()

    @property
    def output(self):
        return self._out.read_text().rpartition("\n")[0]

    @property
    def errors(self):
        return self._err.read_text()

    @property
    def said(self):
        """The lines of standard error that are not the log's."""
        return [line for line in self.errors.splitlines() if not re.match(r"\d{4}-\S+ (INFO|WARNING|ERROR) ", line)]

    @property
    def shown(self):
        return shown_in(self.output)

    @property
    def second(self):
        return max((each.second for each in self.shown), default=0)

    def describe(self):
        return f"{self.output[-5000:]}\n{self.errors}"

    def until(self, condition):
        def holds():
            assert self._is_going(), self.describe()
            return condition()

        return eventually(holds, self.describe)

    def until_printed(self, pattern, start=0):
        """`start` is the length that the output had before."""
        return self.until(lambda: re.search(pattern, self.output[start:]))

    def until_rates(self, count, after=0):
        """The first second past `after` in which that many subjects have a rate."""

        def first():
            seconds = [each.second for each in self.shown if each.bpm and each.second > after]
            return next((second for second in seconds if seconds.count(second) >= count), None)

        return self.until(first)

    def actors(self, role):
        return actors_below(self.process, role)

    def end(self, number=None):
        """The exit status. A signal goes to the whole group, as a terminal's does."""
        if number and self._is_going():
            os.killpg(self.process.pid, number)
        eventually(lambda: not self._is_going(), self.describe)
        return self.process.wait()

    def survivors(self):
        return [process for process in self._family if is_running(process)]

    def assert_clean_end(self, number=signal.SIGTERM, said=("Starting", "Session")):
        """`said` are the first words of the lines on standard error that are not the log's."""
        assert self.end(number) == 0, self.describe()
        assert not self.survivors()
        assert not [line for line in self.output.splitlines() if not re.match(r"\d:\d\d:\d\d  ", line)]
        assert [line.split()[0] for line in self.said] == list(said), self.errors

    def _is_going(self):
        with suppress(psutil.Error):
            self._family.update(self.process.children(recursive=True))
        return self.process.poll() is None


@contextmanager
def http_camera(host="127.0.0.1", prefix=()):
    """Gives its address."""
    words = [*prefix, sys.executable, Path(__file__).with_name("mjpeg.py"), host]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f"http://{host}:{int(server.stdout.readline())}/"
        finally:
            server.kill()


class Node:
    """A context manager: a machine with a home of its own, whose node is stopped at the end."""

    def __init__(self, machine, home):
        self.machine, self.home = machine, home
        self.env = {"HOME": str(home), "XDG_STATE_HOME": str(home)}
        self.token = home / "pulseward" / "token"
        home.mkdir()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cluster("stop")

    def cluster(self, *arguments):
        words = [*self.machine.enter, *PULSEWARD, "cluster", *arguments]
        env = {**os.environ, **self.env}
        return subprocess.run(words, capture_output=True, text=True, env=env, timeout=180, check=False)

    def states(self):
        return {row["node"]: row["state"] for row in rows_of(self.cluster("status", "--format", "csv"))}

    @property
    def daemon(self):
        return psutil.Process(json.loads((self.home / "pulseward" / "node.json").read_text())["pid"])

    def count(self, role):
        return len(actors_below(self.daemon, role))
