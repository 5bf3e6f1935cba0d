"""The queue on a disk that loses power, stalls, fills up, or damages its file."""

import re
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, suppress

import pytest

from pulseward.errors import PulsewardWarning
from storage.database import open_database
from storage.queue import queue as queue_module
from storage.queue.disk_copy import DiskCopy
from storage.queue.file import PAGE_BYTES
from storage.queue.messages import Message
from storage.writing.sessions import list_sessions
from tests.cluster.live.namespaces import Machine, can_unshare
from tests.engine.sources.footage import wait_for
from tests.storage.queues import Run, on_disk
from tests.storage.samples import batch, found
from tests.support import ROOT, require

SECONDS = 200


@pytest.fixture
def database(tmp_path):
    with open_database(tmp_path / "r.db", create=True) as opened:
        yield opened


def in_a_process(function, folder, prefix):
    program = f"import pathlib, sys, {__name__} as tests; tests.{function.__name__}(pathlib.Path(sys.argv[1]))"
    words = [*prefix, "env", "--chdir", ROOT, sys.executable, "-c", program, folder]
    result = subprocess.run(words, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def show_three_seconds(spool):
    queue_module.SAVE_WAIT_S = 60
    run = Run(spool)
    for second in (1, 2, 3):
        run.batches.put(batch(second, f"subject-{second}"))
        run.queue.save()
        print(f"shown-{second}", flush=True)


def test_each_second_is_synced_before_it_is_shown(tmp_path):
    require(shutil.which("strace"), "strace")
    trace, spool = tmp_path / "trace", tmp_path / "spool"
    calls = "trace=pwrite64,write,fsync,fdatasync,unlink,unlinkat"
    in_a_process(show_three_seconds, spool, ["strace", "-f", "--seccomp-bpf", "-y", "-s4096", "-e", calls, "-o", trace])
    text, folder = trace.read_text(), re.escape(str(spool))
    assert re.search(rf"sync\(\d+<{re.escape(str(tmp_path))}>", text)  # which holds the folder's name
    for second, calls_before in enumerate(re.split(r"shown-\d", text)[:3], 1):
        steps = [
            rf"pwrite64\(\d+<{folder}/queue.db>[^\n]*subject-{second}",
            rf"sync\(\d+<{folder}/queue.db>",
            r"unlink[^\n]*queue.db-journal",
            rf"sync\(\d+<{folder}>",  # or the journal could come back, and undo the commit
        ]
        assert re.search(".*".join(steps), calls_before, re.DOTALL), second


def test_a_disk_that_hangs_holds_up_neither_seconds_nor_messages_and_is_reported(database, tmp_path, monkeypatch):
    run, save, waits, answers = Run(tmp_path / "spool"), DiskCopy.save, [], threading.Event()
    wait = queue_module.futures.wait
    monkeypatch.setattr(DiskCopy, "save", lambda *arguments: answers.wait() and save(*arguments))
    monkeypatch.setattr(
        queue_module.futures, "wait", lambda calls, limit_s: waits.append(limit_s) or wait(calls, limit_s)
    )
    monkeypatch.setattr(queue_module, "SAVE_WAIT_S", 0.01)
    monkeypatch.setattr(queue_module, "SLOW_S", 0.02)
    try:
        run.queue.save()
        wait_for(lambda: run.queue.fault == "the disk is too slow")
        for second in (1, 2, 3):
            run.batches.put(batch(second, "bed-1"))
            run.queue.save()
        run.webhook.put(Message({"id": "1", "event": "opened"}))
        assert run.webhook.take().key == "1-opened"
        assert (waits[0] <= 0.01, waits[1:]) == (True, [0] * 4)
    finally:
        answers.set()
    run.queue.flush()
    assert not run.queue.fault
    run.kill()
    Run(tmp_path / "spool").finish(database)
    assert found(database, "time_s") == [1, 2, 3]


def outlast_a_full_disk(folder):
    spool, filler = folder / "disk" / "spool", folder / "disk" / "filler"

    def fill():
        with suppress(OSError), filler.open("ab", buffering=0) as file:
            while True:
                file.write(bytes(PAGE_BYTES))

    with open_database(folder / "r.db") as database:
        run = Run(spool).put(batch(1, "a")).announce("before")
        fill()
        run.put(batch(2, "a")).announce("during")
        assert (run.queue.fault, run.batches.unsaved_readings) == ("no space left on device", 1)
        assert run.send() == ["before", "during"]
        filler.unlink()
        run.put(batch(3, "a")).announce("kept")
        assert (run.queue.fault, run.batches.unsaved_readings) == ("", 0)

        fill()
        run.put(batch(4, "lost", "lost too")).kill()
        run = Run(spool)  # on a disk that is still full
        assert (run.batches.waiting_readings, run.send()) == (3, ["kept"])
        run.batches.store(database)
        filler.unlink()

        second = 0
        while not run.queue.fault:  # now the queue itself fills the disk
            run.put(*(batch(second := second + 1, *"abcdefgh") for _ in range(20)))
        run.batches.store(database)
        run.put(batch(second + 1, "last"))
        run.queue.flush()
        assert not run.queue.fault
        assert len(on_disk(spool)) < 10 * PAGE_BYTES
        run.finish(database)
        assert len(found(database, "subject")) == 3 + 8 * second + 1


def test_on_a_full_disk_all_waits_in_memory_a_kills_loss_is_counted_and_room_ends_it(database, tmp_path):
    require(can_unshare(), "mount namespaces")
    (tmp_path / "disk").mkdir()
    with Machine("192.0.2.1") as machine:
        machine.run("mount", "-t", "tmpfs", "-o", "size=512k", "none", tmp_path / "disk")
        in_a_process(outlast_a_full_disk, tmp_path, machine.enter)
    assert [(each.state, each.lost_readings) for each in list_sessions(database)] == [
        ("interrupted", 2),
        ("finished", 0),
    ]


def zero_the_page_with(content, text):
    start = content.index(text) // PAGE_BYTES * PAGE_BYTES
    return content[:start] + bytes(PAGE_BYTES) + content[start + PAGE_BYTES :]


DAMAGE = {  # and the most seconds that it may cost. A page holds about eight
    "header": (lambda content: b"x" * 200 + content[200:], 0),
    "schema": (lambda content: content.replace(b"CREATE TABLE items", b"CREATE TABLE ite s"), 0),
    "digit": (lambda content: content.replace(b'"bpm":70.0', b'"bpm":30.0', 1), 1),
    "page": (lambda content: zero_the_page_with(content, b'"second":100,'), 10),
    "end": (lambda content: content[: -PAGE_BYTES - 100], 20),
}


@pytest.mark.parametrize(("damage", "most_lost"), DAMAGE.values(), ids=DAMAGE)
def test_damage_is_reported_and_costs_only_what_it_touched(database, tmp_path, damage, most_lost):
    path = tmp_path / "spool" / "queue.db"
    Run(path.parent).announce("1").put(*(batch(second, "a") for second in range(1, SECONDS + 1))).kill()
    path.write_bytes(damage(path.read_bytes()))
    with pytest.warns(PulsewardWarning, match=r"queue\.db is damaged .* set aside as damaged\.db"):
        run = Run(path.parent)
    assert (run.queue.fault, run.send()) == ("", ["1"])
    run.finish(database)
    rates, lost = found(database, "bpm"), list_sessions(database)[0].lost_readings
    assert (set(rates), len(rates) + lost) == ({70}, SECONDS)
    assert lost <= most_lost
    assert [each.name for each in path.parent.iterdir()] == ["damaged.db"]
    Run(path.parent, cutoff_unix_s=float("inf")).finish(database)
    assert not path.parent.exists()


def test_batches_outlive_the_record_of_their_session(database, tmp_path):
    path = tmp_path / "spool" / "queue.db"
    run = Run(path.parent).put(batch(1, "a"))
    run.kill()
    path.write_bytes(path.read_bytes().replace(b'"method"', b'"meth\0\0"'))
    with pytest.warns(PulsewardWarning, match="checksum"):
        Run(path.parent).finish(database)
    assert found(database, "timestamp")[0].timestamp() == pytest.approx(run.start.epoch_s + 1, abs=1e-5)
    assert list_sessions(database)[0].method == "unknown"


@pytest.mark.filterwarnings("ignore:The spool")
@pytest.mark.parametrize(
    "harm",
    [
        shutil.rmtree,
        lambda spool: (spool / "queue.db").unlink(),
        lambda spool: (spool / "queue.db").write_text("x" * 999),
    ],
    ids=["folder deleted", "file deleted", "file overwritten"],
)
def test_a_run_that_is_going_writes_a_lost_file_again(database, tmp_path, harm):
    spool = tmp_path / "spool"
    run = Run(spool).put(batch(1, "a")).announce("1")
    harm(spool)
    run.put(batch(2, "a"))
    assert Run(spool, ["other"]).batches.waiting_readings == 0
    run.kill()
    run = Run(spool)
    assert run.send() == ["1"]
    run.finish(database)
    assert found(database, "time_s") == [1, 2]


def test_the_file_of_a_newer_release_is_left_untouched(database, tmp_path):
    path = tmp_path / "spool" / "queue.db"
    Run(path.parent).put(batch(1, "old")).kill()
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 2")
    before, run = path.read_bytes(), Run(path.parent).put(batch(1, "new"))
    assert run.queue.fault == "it is from a newer release"
    run.finish(database)
    assert (found(database, "subject"), path.read_bytes()) == (["new"], before)
