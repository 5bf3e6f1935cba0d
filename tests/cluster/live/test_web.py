"""The web view that the demo serves."""

import re
import signal

from tests.cli.web.served import Client
from tests.cluster.live.runs import Run


def test_the_demo_prints_a_link_that_logs_in(tmp_path):
    with Run(tmp_path, "demo", "--web", "--port", "0") as run:
        port, path = run.until(lambda: re.search(r"http://127.0.0.1:(\d+)(\S+)\n", run.errors)).groups()
        guest = Client(int(port))
        guest = guest.sending(Cookie=guest.ask(path).getheader("Set-Cookie").partition(";")[0])
        assert 'data-role="staff"' in guest.ask("/").text
        assert (run.end(signal.SIGINT), run.survivors()) == (0, [])
