"""The web view that a run serves."""

import re
import signal

from storage.access.accounts import add_token
from storage.access.roles import Role
from storage.database import open_database
from tests.cli.web.served import Client
from tests.cluster.live.runs import Run, write_config
from tests.cluster.outlets.receivers import free_port


def test_a_run_serves_its_board_and_takes_the_server_with_it(tmp_path, cameras):
    with open_database(tmp_path / "readings.db", create=True) as database:
        api = Client(free_port()).as_token(add_token(database, "pager", Role.VIEWER))
    left = {**cameras["left"], "zones": {"bed-1": [[0, 0], [128, 0], [128, 144], [0, 144]]}, "max_lag_s": 30}
    with Run(tmp_path, "run", write_config(tmp_path, cameras={"left": left}, web={"port": api.port})) as run:
        run.until(lambda: api.url in run.errors)
        run.until(lambda: any(tile["presence"] == "occupied" for tile in api.json("/api/v1/board")["tiles"]))
        assert (run.end(signal.SIGTERM), run.survivors()) == (0, [])


def test_the_demo_prints_a_link_that_logs_in(tmp_path):
    with Run(tmp_path, "demo", "--web", "--port", "0") as run:
        port, path = run.until(lambda: re.search(r"http://127.0.0.1:(\d+)(\S+)\n", run.errors)).groups()
        guest = Client(int(port))
        guest = guest.sending(Cookie=guest.ask(path).getheader("Set-Cookie").partition(";")[0])
        assert 'data-role="staff"' in guest.ask("/").text
        assert (run.end(signal.SIGINT), run.survivors()) == (0, [])
