"""The queue on disk: kills, bounds, retention and `forget`."""

import json
import random
import sqlite3
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from pulseward.records import Box, Join, Waveform
from storage.database import open_database
from storage.queue import file
from storage.queue.encoding import parse, restore, to_json
from storage.queue.file import OCCUPIED_ZONES, OPEN_ALERTS
from storage.queue.messages import Message, Messages
from storage.queue.queue import Queue
from storage.queue.spool import spool_folder
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from storage.records import CameraHealth, WriteBatch
from storage.writing.recorder import Receiver
from storage.writing.sessions import list_sessions
from tests.storage.queues import Run, in_memory, on_disk
from tests.storage.samples import AWKWARD, EPOCH_S, alert, at, batch, found, reading, sql, zones
from tests.support import assert_refused, pulseward


@pytest.fixture
def disk(monkeypatch):
    """Set `is_full`, and SQLite has no room for a journal or for one more page."""

    class Disk(sqlite3.Connection):
        is_full = False

        def execute(self, statement, *parameters):
            if Disk.is_full and "journal_mode" in statement:
                super().execute("PRAGMA max_page_count = 1")
                if "MEMORY" not in statement:
                    super().execute("INSERT INTO identity VALUES (zeroblob(99999))")
            return super().execute(statement, *parameters)

    connect = sqlite3.connect
    monkeypatch.setattr(file.sqlite3, "connect", lambda *words, **keys: connect(*words, **{"factory": Disk, **keys}))
    return Disk


def from_json(text):
    return restore(WriteBatch, parse(text))


def test_a_second_comes_back_from_disk_whole_and_other_releases_fields_do_no_harm():
    odd = replace(reading(1, AWKWARD, camera="\udcff\n", window_s=12.0, stay=2), box=Box(*np.arange(4)))
    more = (Join(1.0, "a", "b", 0.5, 2),), (CameraHealth("left", "live"),), (alert().close(EPOCH_S + 9, "merged"),)
    sent = WriteBatch(1, (replace(odd, waveform=Waveform(1, 30, np.ones(9))), reading(1, bpm=None)), *more, shift_s=-2)
    sent = replace(sent, zones=zones({"bed-1": "empty"}))
    back = from_json(to_json(sent))
    assert (back, back.alerts[0].id, back.readings[0].waveform) == (sent, sent.alerts[0].id, None)
    assert back.readings[0].row() == odd.row()

    other = json.loads(to_json(sent))
    other["readings"][0]["of_a_later_release"] = other["readings"][0].pop("stay")
    assert from_json(json.dumps(other)).readings[0] == replace(odd, stay=None)
    assert [from_json(line) for line in (to_json(sent)[:-9], b"\0\xff", b"[]", b'{"second":"x"}')] == [None] * 4


def test_what_killed_runs_left_is_stored_once_under_their_own_sessions(database, tmp_path):
    spool = tmp_path / "spool"
    first = Run(spool).put(batch(1, "person-2", alerts=(alert("person-2"),)))
    Receiver(database).take(first.batches.offer())  # stored, but never acknowledged
    first.put(batch(2, "bed-1", joins=(Join(2.0, "person-2", "bed-1"),))).kill()
    Run(spool, ["another ward's"]).put(batch(1, "bed-2")).kill()
    Run(spool).put(batch(1, "bed-3")).finish(database)
    expected = [(1, 1, "bed-1"), (1, 2, "bed-1"), (2, 1, "bed-2"), (3, 1, "bed-3")]
    assert sorted(found(database, "session", "time_s", "subject")) == expected
    assert [each.state for each in list_sessions(database)] == ["interrupted", "interrupted", "finished"]
    assert [each.subject for each in list_alerts(database, Selection())] == ["bed-1"]
    assert not spool.exists()


def test_a_run_leaves_the_spool_of_one_that_is_going_alone(tmp_path):
    going = Run(tmp_path / "spool").put(batch(1, "bed-1"))
    assert Run(tmp_path / "spool").batches.waiting_readings == 0
    assert going.batches.waiting_readings == 1


def test_two_runs_share_the_file_and_each_ones_alerts_go_to_its_own_successor(database, tmp_path):
    spool = tmp_path / "spool"
    left, right = Run(spool, ["left"]), Run(spool, ["right"])
    for second in (1, 2):
        left.put(batch(second, "bed-1")).announce(f"left-{second}")
        right.put(batch(second, "bed-2")).announce(f"right-{second}")
    left.kill()
    right.kill()
    left, right = Run(spool, ["left", "door"]), Run(spool, ["right"])
    assert left.send() == ["left-1", "left-2"]
    left.finish(database)
    assert right.send() == ["right-1", "right-2"]
    right.finish(database)
    assert sorted(found(database, "session", "subject")) == [(1, "bed-1")] * 2 + [(2, "bed-2")] * 2
    assert not spool.exists()


@pytest.mark.parametrize("seed", range(12))
def test_through_outages_kills_and_full_disks_each_reading_is_stored_or_counted(seed, disk, tmp_path):
    chance, run = random.Random(seed), Run(tmp_path, max_readings=8)
    stored, lost, kept = defaultdict(dict), {}, set()  # as a database has them
    measured, raised, delivered, at_risk, unsaved = 0, [], [], set(), set()

    def store():
        if transfer := run.batches.offer():
            key = transfer.session if isinstance(transfer.session, int) else int(transfer.session.uuid)
            for each in transfer.batches:
                if each.second > max(stored[key], default=0):
                    stored[key][each.second] = len(each.readings)
                    kept.update(episode.id for episode in each.alerts)
            lost[key] = transfer.lost_readings
            run.batches.acknowledge(transfer, key)
        return transfer

    for second in range(1, 60):
        step = chance.choice(["put"] * 6 + ["fail", "store", "send", "kill", "full", "room"])
        if step == "put":
            subjects = "abc"[: chance.randrange(4)]
            alerts = (alert(),) if chance.random() < 0.3 else ()
            run.put(batch(second, *subjects, alerts=alerts)).announce(*(each.id for each in alerts))
            measured += len(subjects)
            raised += [each.id for each in alerts]
            unsaved = unsaved | {each.id for each in alerts} if disk.is_full else set()
        elif step == "fail":
            run.batches.offer()
            run.batches.doubt()
        elif step == "store":
            store()
            run.queue.flush()
        elif step == "send":
            delivered += run.send()
        elif step == "kill":
            run.kill()
            at_risk |= unsaved
            was_full, disk.is_full = disk.is_full, False  # a session that never reaches a disk leaves no count
            run, disk.is_full = Run(tmp_path, max_readings=8), was_full
        else:
            disk.is_full = step == "full"
    run.batches.end("finished")
    while store():
        pass
    delivered += run.send()
    run.queue.__exit__()
    assert sum(sum(seconds.values()) for seconds in stored.values()) + sum(lost.values()) == measured
    assert set(raised) - at_risk <= kept <= set(raised)
    assert delivered == [each for each in raised if each in delivered or each not in at_risk]
    assert not tmp_path.exists()


def test_the_disk_holds_no_more_than_the_bound_however_many_runs_are_killed(tmp_path):
    for _ in range(4):
        Run(tmp_path, max_readings=100).put(*(batch(second, "bed-1") for second in range(1, 301))).kill()
    assert on_disk(tmp_path).count("bed-1") == 100


def test_the_files_are_private_and_shrink_again_after_an_outage(database, tmp_path):
    spool = tmp_path / "spool"
    run = Run(spool)
    empty = len(on_disk(spool))
    run.put(*(batch(second, *"abcdefgh") for second in range(1, 301)))
    assert len(on_disk(spool)) > 20 * empty
    assert not [path for path in (spool, *spool.iterdir()) if path.stat().st_mode & 0o077]
    run.batches.store(database)
    run.queue.flush()
    assert len(on_disk(spool)) == empty


def test_stored_seconds_and_those_past_retention_leave_the_disk(database, tmp_path):
    spool = tmp_path / "spool"
    run = Run(spool).put(batch(1, "saved"))
    assert '"saved"' in on_disk(spool)
    run.batches.store(database)
    run.queue.flush()
    assert '"saved"' not in on_disk(spool)
    run.put(batch(2, "old", alerts=(alert("old"),))).kill()
    run = Run(spool, retention_s=100).put(batch(50, "new"))
    assert '"old"' in on_disk(spool)
    run.put(batch(103, "new"))
    assert '"old"' not in on_disk(spool)
    run.finish(database)
    assert found(database, "subject") == ["saved", "new", "new"]


def test_forget_reaches_the_spools_of_killed_runs_and_of_running_ones(database, url, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    spool, episode = spool_folder(url, tmp_path / "pulseward"), alert("secret")
    going = Run(tmp_path / "elsewhere")
    going.batches.register(database)
    in_flight = going.put(batch(1, "secret")).batches.offer()
    killed = Run(spool).put(batch(1, "secret", "bed-2", alerts=(episode,)))
    killed.queue.keep(OPEN_ALERTS, {episode.id: episode})
    killed.queue.keep(OCCUPIED_ZONES, {"bed-2": True})
    killed.announce(episode.id, subject="secret").announce("other").kill()
    going.announce(episode.id, subject="secret")
    (spool / "damaged.db").write_text("secret")

    result = pulseward("forget", "--db", url, "--subject", "secret", "--yes")
    assert "Erased 2 readings, 1 alert" in result.stderr
    assert "secret" not in on_disk(spool) + on_disk(tmp_path / "elsewhere")
    assert (going.send(), going.webhook.lost) == ([], 0)
    Receiver(database).take(in_flight)
    going.put(batch(2, "bed-3")).finish(database)
    assert found(database, "subject") == ["bed-2", "bed-3"]
    successor = Run(spool)
    assert (successor.batches.left_open([]), successor.send()) == ([], ["other"])
    assert [each.lost_readings for each in list_sessions(database)] == [0, 0]


def test_forget_erases_nothing_while_a_run_holds_readings_in_memory_alone(disk, tmp_path):
    with open_database(tmp_path / "r.db", create=True) as database:
        run = Run(tmp_path / "r.db-spool").put(batch(1, "secret"))
        disk.is_full = True
        run.put(batch(2, "secret"))
        assert_refused(pulseward("forget", "--db", tmp_path / "r.db", "--subject", "secret", "-y"), "did not take")
        disk.is_full = False
        run.finish(database)
        assert found(database, "time_s") == [1, 2]


def test_times_are_stored_with_their_shift_and_seconds_without(database, tmp_path):
    def shifted(second, shift_s, *subjects, **more):
        return batch(second, *subjects, shift_s=shift_s, cameras=(CameraHealth("left", "live"),), **more)

    waiting = in_memory()
    for each in (
        shifted(1, 0, "person-1"),
        shifted(2, -0.875, "person-1"),
        shifted(3, 60, joins=(Join(63, "person-1", "b"),)),
    ):
        waiting.put(each)
        waiting.store(database)
    assert found(database, "time_s", "timestamp", "subject") == [(1, at(1), "b"), (2, at(1.125), "b")]
    assert [(each.seconds, each.last_at) for each in list_sessions(database)] == [(3, at(63))]
    assert sql(database, "SELECT count(*) FROM camera_health") == [(2,)]


def test_a_session_that_the_database_has_lost_is_stored_anew(database, tmp_path):
    run = Run(tmp_path / "spool")
    run.batches.register(database)
    sql(database, "DELETE FROM sessions")
    run.put(batch(1, "bed-1")).finish(database)
    assert found(database, "session", "subject") == [(2, "bed-1")]


def test_retention_reaches_the_messages_that_no_run_takes_over(tmp_path):
    with Queue(tmp_path / "spool", ["old"]) as queue:
        Messages(queue, "webhook").put(Message({"id": "bed-1", "event": "opened"}))
    for cutoff_unix_s, is_kept in ((EPOCH_S, True), (float("inf"), False)):
        with Queue(tmp_path / "spool", ["new"], cutoff_unix_s):
            assert ("bed-1" in on_disk(tmp_path)) == is_kept


def test_a_message_past_retention_is_not_sent_and_a_bad_disk_stops_none(tmp_path):
    (tmp_path / "file").touch()
    with Queue(tmp_path / "spool") as good, Queue(tmp_path / "file" / "spool") as bad:
        expired, unsaved = Messages(good, "webhook", retention_s=1e-9), Messages(bad, "webhook")
        for waiting in (expired, unsaved):
            waiting.put(Message({"id": "1", "event": "opened"}))
        assert (expired.take(), expired.lost, unsaved.take().key, unsaved.count_saved()) == (None, 1, "1-opened", 0)
        assert bad.fault
    assert not (tmp_path / "spool").exists()
