"""Each test breaks the real thing during a run."""

import signal
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil

from tests.cluster.live.runs import Run, as_shown, eventually, listed, query, rows_of, write_config
from tests.storage.postgres import postgres_server  # noqa: F401
from tests.support import PULSEWARD

RATES = {"left": (72, 96), "right": (120,)}


def assert_no_wrong_rate(shown):
    assert not [each for each in shown if each.bpm and min(abs(each.bpm - bpm) for bpm in RATES[each.camera]) > 5]


def camera_actor(run, clip):
    def find():
        return [each for each in run.actors("CameraActor") if str(clip) in (file.path for file in each.open_files())]

    return run.until(find)[0]


@contextmanager
def suspended(run, processes):
    """Gives the length of the output before."""
    run.until(lambda: "overloaded" not in run.output[-600:])
    mark = len(run.output)
    for process in processes:
        process.suspend()
    yield mark
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.resume()


def test_actors_that_die_or_hang_are_replaced(tmp_path, cameras, clips):
    config = write_config(tmp_path, cameras=cameras, cluster={"max_subject_actors": 2})
    with Run(tmp_path, "run", config) as run:
        run.until_rates(3)
        subjects = {each.subject for each in run.shown}
        assert len(run.actors("SubjectActor")) == 2  # for three subjects

        killed_at = run.second
        for role in ("SubjectActor", "RegistryActor", "RecorderActor"):
            run.actors(role)[0].kill()
        for title in ("A subject actor", "The registry", "The recorder"):
            run.until_printed(f"TROUBLE {title} died")
        resumed = run.until_rates(3, after=run.second + 1)
        assert resumed - killed_at <= 15
        assert {each.subject for each in run.shown} == subjects

        mark = len(run.output)
        camera_actor(run, clips["right"]).kill()
        run.until_printed(r"(?s)Camera right died; it (was|is being) replaced.*camera right  live", mark)
        hung, mark = camera_actor(run, clips["right"]), len(run.output)
        hung.suspend()
        run.until_printed(r"(?s)Camera right stopped answering.*camera right  live", mark)

        with closing(sqlite3.connect(tmp_path / "readings.db", timeout=60)) as lock:
            lock.execute("BEGIN IMMEDIATE")
            run.until_printed(r"(?s)waiting to be stored.*database is locked")
        last = run.until_rates(3, after=run.second)
        eventually(lambda: not hung.is_running())
        run.assert_clean_end()

    left = [each.second for each in run.shown if each.camera == "left" and resumed <= each.second <= last and each.bpm]
    assert left == sorted(2 * [*range(resumed, last + 1)])  # the other camera never paused
    assert_no_wrong_rate(run.shown)
    assert as_shown(query(tmp_path / "readings.db")) == sorted(run.shown)


def test_a_minute_without_the_database_loses_nothing_and_overload_sheds(tmp_path, clips, postgres_server):  # noqa: F811
    database = postgres_server.new_database()
    cameras = {name: {"source": str(path), "loop": True} for name, path in clips.items()}
    with Run(tmp_path, "run", write_config(tmp_path, database=database, cameras=cameras)) as run:
        run.until(lambda: run.second > 2)
        postgres_server.stop("immediate")
        back_at = run.second + 60
        run.until_printed(r"(?s)waiting to be stored.*Cannot use the database")

        # Meanwhile, each stage in turn gets almost no time on a core.
        run.until_rates(3)
        with suspended(run, [camera_actor(run, clips["left"])]) as mark:
            run.until_printed("camera left  stalled", mark)
        run.until_printed("(?s)camera left  stalled.*camera left  live .* drops [1-9]", mark)
        with suspended(run, run.actors("SubjectActor")) as mark:
            run.until_printed("Measuring is overloaded", mark)
        with suspended(run, [run.process]) as mark:
            time.sleep(9)  # which is longer than a run may lag the clock
        run.until_printed("Measuring is overloaded", mark)
        run.until_rates(3, after=run.second)

        run.until(lambda: run.second >= back_at)
        mark = len(run.output)
        postgres_server.start()
        run.until_printed("The trouble is over", mark)
        run.assert_clean_end(signal.SIGINT)

    assert "s3cret" not in run.output + run.errors
    assert_no_wrong_rate(run.shown)
    assert as_shown(query(database)) == sorted(run.shown)


def test_a_full_disk_fills_the_spool_and_the_loss_is_counted(tmp_path, cameras, machines):
    machine, disk = machines[0], tmp_path / "disk"
    disk.mkdir()
    machine.run("mount", "-t", "tmpfs", "-o", "size=64m", "none", disk)
    filler, database = Path(f"/proc/{machine.pid}/root{disk}/filler"), disk / "readings.db"
    config = write_config(tmp_path, database=str(database), cameras=cameras, cluster={"spool_max_readings": 15})
    with Run(tmp_path, "run", config, "--record", disk / "night", prefix=machine.enter) as run:
        run.until(lambda: run.second > 1)
        with suppress(OSError):
            filler.write_bytes(bytes(70_000_000))
        run.until_printed("disk is full")
        run.until_printed(r"The spool cannot be written \(no space left on device\)")
        run.until_printed("recording stopped")
        run.until_printed(r"TROUBLE \d+ readings lost")
        filler.unlink()
        assert run.end(signal.SIGTERM) == 1

    def read(what):
        words = [*machine.enter, *PULSEWARD, what, "--db", database, "--format", "csv"]
        return rows_of(subprocess.run(words, capture_output=True, text=True, check=False))

    stored, [session] = as_shown(read("query")), read("sessions")
    lost = len(run.shown) - len(stored)
    assert lost > 0
    assert len(set(stored)) == len(stored)
    assert set(stored) < set(run.shown)
    assert int(session["lost_readings"]) == lost
    assert f"{lost} readings lost" in run.errors


def test_a_killed_run_leaves_no_process_and_a_sound_database(tmp_path, cameras):
    config, database = write_config(tmp_path, cameras=cameras), tmp_path / "readings.db"
    with Run(tmp_path, "run", config) as run:
        run.until(lambda: run.second > 2)
        acknowledged = as_shown(run.until(lambda: query(database)))
        folder = Path(run.actors("CameraActor")[0].cwd())
        run.actors("SubjectActor")[0].suspend()  # even this one must go
        run.end(signal.SIGKILL)
        eventually(lambda: not run.survivors())
    assert not folder.exists()
    assert set(acknowledged) <= set(as_shown(query(database)))

    # The next run loses Ray itself, and still stores all that it measured.
    with Run(tmp_path, "run", config) as run:
        run.until(lambda: run.second > 1)
        next(each for each in run.process.children(recursive=True) if each.name() == "raylet").kill()
        assert run.end() == 1
        assert not run.survivors()
    assert run.said[1:] == ["error: Ray has stopped on this machine, so the run cannot go on."]
    assert as_shown(query(database, "--session", "2")) == sorted(run.shown)
    assert [session["state"] for session in listed("sessions", database)] == ["interrupted", "failed"]
    with closing(sqlite3.connect(database)) as connection:
        assert connection.execute("SELECT state FROM sessions WHERE id = 1").fetchone() == ("interrupted",)
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
