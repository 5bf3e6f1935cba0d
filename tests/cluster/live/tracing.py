"""The addresses that a command and all its descendants listen at or send to."""

import re
import shutil

from tests.support import require

CALLS = "bind,connect,sendto,sendmsg,sendmmsg"
_ADDRESS = re.compile(r'sin6?_port=htons\((\d+)\).*?(?:inet_addr\(|AF_INET6, )"([^"]+)"')


def strace(log):
    """The words to put before the command."""
    require(shutil.which("strace"), "strace")
    return ["strace", "-f", "--seccomp-bpf", "-qq", "-o", log, "-e", f"trace={CALLS}", "-e", "signal=none", "-s", "0"]


def addresses_in(log):
    """Pairs of a host and a port."""
    return {(host.removeprefix("::ffff:"), int(port)) for port, host in _ADDRESS.findall(log.read_text())}
