"""`serve`, `user`, `token` and the server beside a run, as real processes."""

import re
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from cli.commands.serve import web_config
from cli.web import child
from cli.web.listening import listen
from cluster.config import load_config
from pulseward.errors import PulsewardError
from tests.cli.web.served import PASSWORD, PATIENCE_S, Client, boards, eventually
from tests.cluster.live.runs import is_running
from tests.support import PULSEWARD, assert_refused, pulseward


def test_from_an_empty_folder_to_a_login_and_a_clean_stop(tmp_path):
    added = pulseward("user", "add", "ann", "--role", "staff", cwd=tmp_path, input=f"\ufeff{PASSWORD}\r\n")
    assert added.returncode == 0, added.stderr
    assert_refused(pulseward("user", "add", "bo", cwd=tmp_path, input=""), "8 to 256")
    token = pulseward("token", "add", "pager", "--db", tmp_path / "readings.db").stdout
    assert re.fullmatch(r"\w{64}\n", token)
    with subprocess.Popen([*PULSEWARD, "serve", "--port", "0"], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        try:
            client = Client(int(re.search(r"http://127.0.0.1:(\d+)", run.stderr.readline())[1]))
            assert 'data-role="staff"' in client.as_user("ann").ask("/").text
            with client.as_token(token.strip()).open("/api/v1/events") as stream:
                assert next(boards(stream))["not_live"]
                run.send_signal(signal.SIGTERM)
                assert (run.wait(PATIENCE_S), run.stderr.read()) == (0, "")
        finally:
            run.kill()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"host": "0.0.0.0"}, "--host: Beyond loopback.*--cert-file.*--proxy"),
        ({"host": "ward.example"}, "need TLS"),
        ({"proxy": ["0.0.0.0/0"]}, "--proxy: .*everyone"),
        ({"names": ["https://ward.example"]}, "--name: .*no scheme"),
        ({"key_file": __file__}, "--key-file: .*certificate"),
        ({"cert_file": "none.pem"}, "none.pem: No such file"),
        ({"cert_file": __file__}, "needs a PEM certificate"),
    ],
)
def test_what_is_unsafe_or_cannot_work_is_refused(flags, cause):
    with pytest.raises(PulsewardError, match=cause):
        listen(web_config(0, **flags))


def test_a_taken_port_and_an_open_config_are_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(PulsewardError, match="already in use"):
        listen(web_config(taken.getsockname()[1]))
    (tmp_path / "ward.yaml").write_text("web:\n  host: 0.0.0.0\n")
    with pytest.raises(PulsewardError, match=r"ward.yaml:2.*web.host.*need TLS"):
        load_config(tmp_path / "ward.yaml", with_cameras=False)


A_RUN = """
import sys
from cli.commands.serve import web_config
from cli.web import child
child.RESTART_S = 0
with child.WebProcess(web_config(0), sys.argv[1]) as web:
    print(web.config.port, flush=True)
    input()
"""


def test_the_server_beside_a_run_is_replaced_when_it_dies_and_ends_when_the_run_is_killed(database):
    words = [sys.executable, "-c", A_RUN, database.name]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        try:
            client = Client(int(run.stdout.readline()))
            [first] = psutil.Process(run.pid).children()
            eventually(lambda: child.__name__ in first.cmdline())
            assert database.name not in first.cmdline()
            first.kill()
            assert client.as_user("nurse").ask("/").status == 200
            [second] = psutil.Process(run.pid).children()
        finally:
            run.kill()
    eventually(lambda: not is_running(second))
