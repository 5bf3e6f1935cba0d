"""The spool on disk. A run that is killed is one whose objects are simply abandoned."""

import errno
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pulseward.records import Box, Join, Waveform
from pulseward.settings import Settings
from storage.queue import journal
from storage.queue.backlog import Backlog
from storage.queue.plain import from_line, to_line
from storage.queue.spool_folder import SpoolFolder, spool_root
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from storage.records import CameraHealth, WriteBatch
from storage.writing.recorder import Receiver
from storage.writing.sessions import list_sessions, session_start
from tests.storage.samples import AWKWARD, EPOCH_S, alert, at, batch, found, reading, sql
from tests.support import pulseward

START = session_start("run", EPOCH_S, Settings())


class Run:
    count = 0

    def __init__(self, root, cameras=("left",), **limits):
        Run.count += 1
        self.folder = SpoolFolder(root, cameras).__enter__()
        self.backlog = Backlog(left=self.folder.left, **limits)
        self.start = replace(START, uuid=f"{Run.count:032}", epoch_s=EPOCH_S + Run.count / 1000, spool=str(root))
        self.backlog.begin(self.start, self.folder.journal(self.start))

    def put(self, *batches):
        for each in batches:
            self.backlog.put(each)
        return self

    def kill(self):
        self.folder._lock.close()

    def finish(self, database):
        self.backlog.end("finished")
        self.backlog.store(database)
        self.folder.__exit__()


def on_disk(root):
    return b"".join(path.read_bytes() for path in root.rglob("*") if path.is_file()).decode()


def test_a_second_comes_back_from_disk_whole_and_other_releases_fields_do_no_harm():
    odd = replace(reading(1, AWKWARD, camera="\udcff\n", window_s=12.0, stay=2), box=Box(*np.arange(4)))
    more = (Join(1.0, "a", "b", 0.5, 2),), (CameraHealth("left", "live"),), (alert().close(EPOCH_S + 9, "merged"),)
    sent = WriteBatch(1, (replace(odd, waveform=Waveform(1, 30, np.ones(9))), reading(1, bpm=None)), *more, shift_s=-2)
    back = from_line(WriteBatch, to_line(sent))
    assert (back, back.alerts[0].id, back.readings[0].waveform) == (sent, sent.alerts[0].id, None)
    assert back.readings[0].row() == odd.row()

    other = json.loads(to_line(sent))
    other["readings"][0]["of_a_later_release"] = other["readings"][0].pop("stay")
    assert from_line(WriteBatch, json.dumps(other)).readings[0] == replace(odd, stay=None)
    assert [from_line(WriteBatch, line) for line in (to_line(sent)[:-9], b"\0\xff", b"[]", b'{"second":"x"}')] == [
        None
    ] * 4


def test_what_killed_runs_left_is_stored_once_under_their_own_sessions(database, tmp_path):
    root = tmp_path / "spool"
    first = Run(root).put(batch(1, "person-2", alerts=(alert("person-2"),)))
    Receiver(database).take(first.backlog.offer())  # stored, but never acknowledged
    first.put(batch(2, "bed-1", joins=(Join(2.0, "person-2", "bed-1"),))).kill()
    with max(root.glob("*/*/0*.jsonl")).open("ab") as file:
        file.write(b'\n{"second":3,"readings":[{"ti')
    Run(root, ["another ward's"]).put(batch(1, "bed-2")).kill()
    Run(root).put(batch(1, "bed-3")).finish(database)
    expected = [(1, 1, "bed-1"), (1, 2, "bed-1"), (2, 1, "bed-2"), (3, 1, "bed-3")]
    assert sorted(found(database, "session", "time_s", "subject")) == expected
    assert [each.state for each in list_sessions(database)] == ["interrupted", "interrupted", "finished"]
    assert [each.subject for each in list_alerts(database, Selection())] == ["bed-1"]
    assert not root.exists()


def test_a_run_leaves_the_spool_of_one_that_is_going_alone(tmp_path):
    going = Run(tmp_path / "spool").put(batch(1, "bed-1"))
    assert Run(tmp_path / "spool").backlog.waiting_readings == 0
    assert going.backlog.waiting_readings == 1


@settings(max_examples=60)
@given(
    st.lists(st.integers(0, 3) | st.sampled_from(["offer", "store", "kill", "full", "room"]), min_size=20, max_size=70)
)
def test_through_kills_and_full_disks_each_reading_is_stored_or_counted(steps):
    write, is_full = journal.write_private, False
    stored, lost, raised, kept, sent = {}, {}, set(), set(), 0

    def write_unless_full(path, content, append=False):
        if is_full and append:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content, append)

    def store():
        if transfer := run.backlog.offer():
            key = transfer.session if isinstance(transfer.session, int) else int(transfer.session.uuid)
            for each in transfer.batches:
                if each.second > max(stored.setdefault(key, {}), default=0):
                    stored[key][each.second] = len(each.readings)
                    kept.update(episode.id for episode in each.alerts)
            lost[key] = transfer.lost_readings
            run.backlog.acknowledge(transfer, key)
        return transfer

    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(journal, "write_private", write_unless_full)
        patch.setattr(journal, "SEGMENT_S", 3)
        run = Run(Path(folder), max_readings=8)
        for second, step in enumerate(steps, 1):
            if step == "offer":
                run.backlog.offer()
            elif step == "store":
                store()
            elif step == "kill":
                run.kill()
                run = Run(Path(folder), max_readings=8)
            elif step in ("full", "room"):
                is_full = step == "full"
            else:
                alerts = (alert(),) if step == 1 and "full" not in steps else ()
                run.put(batch(second, *"abc"[:step], alerts=alerts))
                raised.update(each.id for each in alerts)
                sent += step
        run.backlog.end("finished")
        while store():
            pass
        run.kill()
    assert sum(sum(seconds.values()) for seconds in stored.values()) + sum(lost.values()) == sent
    assert kept == raised


def test_the_disk_holds_no_more_than_the_bound_however_many_runs_are_killed(tmp_path):
    for _ in range(4):
        Run(tmp_path, max_readings=100).put(*(batch(second, "bed-1") for second in range(1, 301))).kill()
    assert 100 <= on_disk(tmp_path).count("bed-1") <= 100 + journal.SEGMENT_S


def test_stored_seconds_and_those_past_retention_leave_the_disk(database, tmp_path):
    root = tmp_path / "spool"
    run = Run(root).put(batch(1, "saved"))
    run.backlog.store(database)
    assert '"saved"' not in on_disk(root)
    run.put(batch(2, "old", alerts=(alert("old"),))).kill()
    run = Run(root, retention_s=100).put(batch(50, "new"))
    assert '"old"' in on_disk(root)
    run.put(batch(103, "new"))
    assert '"old"' not in on_disk(root)
    run.finish(database)
    assert found(database, "subject") == ["saved", "new", "new"]


def test_forget_reaches_the_spools_of_killed_runs_and_of_running_ones(database, url, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    root, episode = spool_root(url, tmp_path / "pulseward"), alert("secret")
    going = Run(tmp_path / "elsewhere")
    going.backlog.register(database)
    in_flight = going.put(batch(1, "secret")).backlog.offer()
    killed = Run(root).put(batch(1, "secret", "bed-2", alerts=(episode,)))
    killed.folder.shelf("webhook").put("key", episode)
    killed.kill()

    result = pulseward("forget", "--db", url, "--subject", "secret", "--yes")
    assert "Erased 2 readings, 1 alert" in result.stderr
    assert "secret" not in on_disk(root) + on_disk(tmp_path / "elsewhere")
    Receiver(database).take(in_flight)
    going.put(batch(2, "bed-3")).finish(database)
    assert found(database, "subject") == ["bed-2", "bed-3"]


def test_times_are_stored_with_their_shift_and_seconds_without(database, tmp_path):
    def shifted(second, shift_s, *subjects, **more):
        return batch(second, *subjects, shift_s=shift_s, cameras=(CameraHealth("left", "live"),), **more)

    run = Run(tmp_path / "spool")
    run.start = replace(run.start, epoch_s=EPOCH_S)
    run.backlog = Backlog()
    run.backlog.begin(run.start)
    for each in (
        shifted(1, 0, "person-1"),
        shifted(2, -0.875, "person-1"),
        shifted(3, 60, joins=(Join(63, "person-1", "b"),)),
    ):
        run.put(each).backlog.store(database)
    assert found(database, "time_s", "timestamp", "subject") == [(1, at(1), "b"), (2, at(1.125), "b")]
    assert [(each.seconds, each.last_at) for each in list_sessions(database)] == [(3, at(63))]
    assert sql(database, "SELECT count(*) FROM camera_health") == [(2,)]


def test_a_session_that_the_database_has_lost_is_stored_anew(database, tmp_path):
    run = Run(tmp_path / "spool")
    run.backlog.register(database)
    sql(database, "DELETE FROM sessions")
    run.put(batch(1, "bed-1")).finish(database)
    assert found(database, "session", "subject") == [(2, "bed-1")]


def test_retention_reaches_the_messages_that_no_run_takes_over(tmp_path):
    with SpoolFolder(tmp_path / "spool", ["old"]) as folder:
        folder.shelf("webhook").put("key", alert("bed-1"))
    for cutoff_unix_s, is_kept in ((EPOCH_S, True), (float("inf"), False)):
        with SpoolFolder(tmp_path / "spool", ["new"], cutoff_unix_s):
            assert ("bed-1" in on_disk(tmp_path)) == is_kept
