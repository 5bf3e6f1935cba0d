"""Machines of the test's own: network namespaces that are linked to each other and to nothing else."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

AS_ROOT = os.geteuid() == 0
_UNSHARE = ["unshare", "--net", "--mount"]
_NEW_USER = [] if AS_ROOT else ["--map-root-user"]


def can_unshare():
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        return False
    return subprocess.run([*_UNSHARE, *_NEW_USER, "true"], capture_output=True, check=False).returncode == 0


class Machine:
    """It lasts as long as the process that holds it. Put `enter` before a command to run that there."""

    def __init__(self, address, beside=None):
        self.address = address
        words = [*beside.enter, *_UNSHARE] if beside else [*_UNSHARE, *_NEW_USER]
        self._holder = subprocess.Popen([*words, "sh", "-c", "echo; exec cat"], stdin=-1, stdout=subprocess.PIPE)
        assert self._holder.stdout.readline()
        self.pid = self._holder.pid
        user = [] if AS_ROOT else ["--user", "--preserve-credentials"]
        self.enter = ["nsenter", f"--target={self.pid}", *user, "--net", "--mount"]
        self.run("ip", "link", "set", "lo", "up")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._holder.communicate()

    def run(self, *words):
        subprocess.run([*self.enter, *map(str, words)], check=True)

    def plug(self, is_in=True):
        self.run("ip", "link", "set", "lan", "up" if is_in else "down")

    def traffic(self):
        """The bytes received and sent on the link."""
        lines = Path(f"/proc/{self.pid}/net/dev").read_text().splitlines()
        counts = next(line for line in lines if line.strip().startswith("lan:")).partition(":")[2].split()
        return int(counts[0]), int(counts[8])


@contextmanager
def two_machines():
    with Machine("192.0.2.1") as first, Machine("192.0.2.2", first) as second:
        first.run("ip", "link", "add", "lan", "type", "veth", "peer", "name", "lan", "netns", second.pid)
        for machine in (first, second):
            machine.run("ip", "address", "add", f"{machine.address}/24", "dev", "lan")
            machine.plug()
        yield first, second
