"""A run as a service: killed while nothing outside works, started again, and watched from outside."""

import re
import signal
import socket
import sqlite3
import time
from contextlib import closing, suppress
from datetime import datetime

from storage.database import open_database
from tests.cluster.live.runs import Run, as_shown, eventually, listed, query, write_config
from tests.cluster.live.stepped_clock import SteppedClock
from tests.cluster.outlets.receivers import free_port, web_server
from tests.storage.postgres import postgres_server  # noqa: F401
from tests.storage.queues import saved_seconds
from tests.support import assert_refused, pulseward

WHOLE = [[0, 0], [256, 0], [256, 144], [0, 144]]
RULES = {"own": {"when": "trouble", "for_s": 2}, "blind": {"when": "unreadable", "for_s": 1, "clear_s": 600}}


def notifications(channel):
    heard = []
    with suppress(BlockingIOError):
        while True:
            heard += channel.recv(100, socket.MSG_DONTWAIT).decode().split()
    return heard


def test_the_next_run_stores_and_sends_what_a_killed_one_could_not(tmp_path, cameras):
    database, spool, port = tmp_path / "readings.db", tmp_path / "readings.db-spool", free_port()
    open_database(database, create=True).close()
    with web_server() as uptime, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        config = write_config(
            tmp_path,
            cameras={"right": cameras["right"] | {"zones": {"bed-1": WHOLE}}},
            alerts=RULES,
            webhook={"url": f"http://127.0.0.1:{port}"},
            heartbeat={"url": f"{uptime.url}/hunter2", "every_s": 1},
            cluster={"max_subject_actors": 1},
        )
        with closing(sqlite3.connect(database)) as lock:
            lock.execute("BEGIN IMMEDIATE")
            with Run(tmp_path, "run", config) as first:
                first.until(lambda: "ALERT blind" in first.output and "Trouble with storing" in first.errors)
                calls = len(uptime.requests)
                first.until_printed("bed-1", len(first.output))
                shown = first.shown
                first.until(lambda: shown[-1].second in saved_seconds(spool))  # at once, unless the disk is slow
                first.end(signal.SIGKILL)
                log = first.errors
        assert len(uptime.requests) == calls
        assert re.search(r"(?m)^\d{4}-\S+ WARNING Cannot use the database .* locked", log)
        assert "bed-1" not in log
        assert not [path for path in spool.rglob("*") if path.stat().st_mode & 0o077]

        clock = SteppedClock(tmp_path / "clock")
        systemd.bind(f"\0pulseward-{port}")
        env = {**clock.env, "NOTIFY_SOCKET": f"@pulseward-{port}"}
        with web_server(port=port) as pager, Run(tmp_path, "run", config, env=env) as second:
            second.until(lambda: len(uptime.requests) > calls and second.second > 1)
            assert {"READY=1", "WATCHDOG=1"} <= set(notifications(systemd))
            clock.step(-3600)
            second.until_printed(r"(?s)set back by 3600 s.*bed-1.*bed-1.*bed-1")
            clock.step(7200)
            stepped_unix_s = time.time()
            second.until_printed(r"(?s)set forward by 7200 s.*bed-1.*bed-1")
            second.assert_clean_end()
        eventually(lambda: not first.survivors())

    left, own = (query(database, "--session", number) for number in (1, 2))
    assert as_shown(left)[: len(shown)] == sorted(shown)  # later seconds may be on disk too
    assert as_shown(own) == sorted(second.shown)
    stamps = [
        datetime.fromisoformat(row["timestamp"]).timestamp()
        for row in sorted(own, key=lambda row: float(row["time_s"]))
    ]
    assert stamps == sorted(set(stamps))
    assert stepped_unix_s + 3400 < stamps[-1] < time.time() + 3600
    sessions = listed("sessions", database)
    assert [(each["state"], each["lost_readings"]) for each in sessions] == [("interrupted", "0"), ("finished", "0")]

    alerts = listed("alerts", database)
    expected = [(each["id"], "opened") for each in alerts] + [
        (each["id"], "closed") for each in alerts if each["ending"]
    ]
    assert sorted((post["id"], post["event"]) for post in pager.posts) == sorted(expected)
    assert [(each["session"], each["ending"]) for each in alerts if each["rule"] == "blind"] == [("1", "")]
    assert {each["ending"] for each in alerts if each["rule"] == "own"} == {"run ended"}
    with closing(sqlite3.connect(database)) as connection:
        assert "hunter2" not in str(connection.execute("SELECT config FROM sessions").fetchall())


def test_a_wrong_password_is_refused_and_not_waited_for(tmp_path, cameras, postgres_server):  # noqa: F811
    config = write_config(tmp_path, database=postgres_server.new_database(), database_password="wrong", cameras=cameras)
    assert_refused(pulseward("run", config), "authentication failed")
