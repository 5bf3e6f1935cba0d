import logging
import os
import subprocess
import sys
from dataclasses import replace

from cli.live.events import EventLog
from storage.records import CameraHealth, Snapshot
from tests.storage.samples import alert, reading
from tests.support import PULSEWARD


def test_each_event_is_logged_once_and_nobodys_heart_is(caplog):
    opened, log = alert("bed-1"), EventLog()
    calm = Snapshot(1, (reading(1, "bed-1"),), (CameraHealth("left", "live"),))
    bad = replace(calm, cameras=(CameraHealth("left", "offline", "Refused."),), alerts=(opened,))
    with caplog.at_level(logging.INFO, "pulseward"):
        log.note(calm)
        for count in (1, 2, 1000):
            log.note(replace(bad, trouble=(f"webhook: refused; alerts waiting: {count}",), waiting_readings=count))
        log.note(replace(calm, ended_alerts=(opened.close(0, "recovered"),)))
    assert [f"{each.levelname} {each.message}" for each in caplog.records] == [
        "INFO Camera left: live.",
        "WARNING Camera left: offline. Refused.",
        "WARNING 1 reading waiting to be stored",
        "WARNING webhook: refused; alerts waiting: 1",
        f"WARNING Alert fast (camera left, id {opened.id}) is open.",
        "INFO Camera left: live.",
        "INFO The trouble is over.",
        f"INFO Alert fast (camera left, id {opened.id}) closed: recovered.",
    ]


def test_each_line_of_a_traceback_is_dated_indented_and_printable():
    trace = "Traceback:\nKeyError: \x1b[2J\n2026-01-01T00:00:00+00:00 INFO All is well."
    code = f"from cli.logs import *; start_log(); log.error('It failed.', extra=dict(trace={trace!r}))"
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.splitlines()
    assert [line.partition(" ")[2] for line in lines] == [
        "ERROR It failed.",
        "ERROR   Traceback:",
        "ERROR   KeyError: ?[2J",
        "ERROR   2026-01-01T00:00:00+00:00 INFO All is well.",
    ]


def test_lines_begin_with_their_priority_only_in_the_journal(tmp_path):
    with (tmp_path / "journal").open("w+") as journal:
        stream = os.fstat(journal.fileno())
        for name in (f"{stream.st_dev}:{stream.st_ino}", "1:1"):
            env = {**os.environ, "JOURNAL_STREAM": name}
            subprocess.run([*PULSEWARD, "example", "no-such"], stderr=journal, env=env, check=False)
    assert [line.split()[0] for line in (tmp_path / "journal").read_text().splitlines()] == ["<3>error:", "error:"]
