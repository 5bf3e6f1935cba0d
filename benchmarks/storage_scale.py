"""What reading, writing and pruning cost as a database grows. All figures are from one run.

python benchmarks/storage_scale.py FOLDER [--url URL]

FOLDER needs 2 GB free for 10 million readings. With --url, an empty database there is filled instead.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import sqlalchemy as sa

from cli.live.trends import HISTORY_S
from pulseward.records import Box, Join, Reading, Status, Waveform
from pulseward.settings import Settings
from storage.database import open_database
from storage.reading import queries
from storage.reading.selection import Selection
from storage.reading.watching import SnapshotReader
from storage.records import CameraHealth, WriteBatch
from storage.schema import utc
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session, find_session

SUBJECTS = 24
WAVE = Waveform(0.0, 20.0, np.sin(np.arange(200) / 3))
FILL = """
INSERT INTO measurements
    (timestamp, session, measured_as, subject, in_zone, superseded, time_s, camera, status, bpm, confidence, x, y, w, h)
WITH RECURSIVE seconds(t) AS (SELECT {first} UNION ALL SELECT t + 1 FROM seconds WHERE t < {last}),
               beds(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM beds WHERE n < {subjects})
SELECT {timestamp}, {session}, 'bed-' || n, 'bed-' || n, true, false,
       t, 'ward', 'ok', 60.5 + t % 40, 0.9, 200, 100, 80, 80
FROM seconds CROSS JOIN beds
"""


def batch(second, subjects):
    readings = (
        Reading(float(second), f"camera-{n // 8}", f"bed-{n + 1}", Status.OK, 72.5, 0.9, Box(200, 100, 80, 80), WAVE)
        for n in range(subjects)
    )
    cameras = (CameraHealth(f"camera-{n}", "live", "", 30.0, 30 * second) for n in range(math.ceil(subjects / 8)))
    return WriteBatch(second, tuple(readings), cameras=tuple(cameras))


def cpu_s(database):
    """This process's CPU time, plus that of its PostgreSQL server process when that is on this machine."""
    server_s = 0.0
    if database.is_postgresql:
        with database.read() as connection:
            pid = connection.scalar(sa.text("SELECT pg_backend_pid()"))
        if psutil.pid_exists(pid) and psutil.Process(pid).name() == "postgres":
            server_s = sum(psutil.Process(pid).cpu_times()[:2])
    return time.process_time() + server_s


def cost_ms(database, job, repeats):
    """The median of five rounds."""
    rounds = []
    for _ in range(5):
        before_s = cpu_s(database)
        for _ in range(repeats):
            job()
        rounds.append((cpu_s(database) - before_s) * 1000 / repeats)
    return median(rounds)


def grow(database, session, seconds):
    """Lengthen a session in SQL, which is quicker than recording it."""
    first, epoch_s = session.seconds + 1, round(session.started_at.timestamp())
    sqlite_time = f"datetime({epoch_s} + t, 'unixepoch') || '.000000'"
    timestamp = sqlite_time if database.is_sqlite else f"to_timestamp({epoch_s} + t)"
    for start in range(first, seconds, 20_000):
        last = min(start + 20_000, seconds) - 1
        fill = FILL.format(first=start, last=last, subjects=SUBJECTS, timestamp=timestamp, session=session.id)
        with database.write() as connection:
            connection.execute(sa.text(fill))
    Recorder(database, session.id).write([batch(seconds, SUBJECTS)])
    if database.is_postgresql:  # as autovacuum would have
        with database.maintain() as connection:
            connection.exec_driver_sql("ANALYZE")


def costs_ms(database, number):
    session = find_session(database, number)
    since = utc(session.last_at.timestamp() - 3_599)
    hour, in_session = Selection(subjects=("bed-7",), since=since), Selection(session, (), ("bed-7",), since)
    assert sum(1 for _ in queries.readings(database, hour)) == 3_600
    assert len(SnapshotReader(database, None, HISTORY_S).refresh().readings) == SUBJECTS
    seconds = iter(range(session.seconds + 1, 2**31))
    recorder, pruner = Recorder(database, number), Recorder(database, number, retention_s=1.0)

    def join():
        second = next(seconds)
        passer_by = Reading(float(second), "ward", "person-1", Status.OK, 70.0, 0.5, Box(0, 0, 80, 80))
        recorder.write([WriteBatch(second, (passer_by,), (Join(float(second), "person-1", "bed-7"),))])

    jobs = {
        "one subject's last hour": (lambda: list(queries.readings(database, hour)), 4),
        "the same, within a session": (lambda: list(queries.readings(database, in_session)), 4),
        "the same, by the minute": (lambda: list(queries.buckets(database, hour, 60)), 10),
        "a watch refresh": (lambda: SnapshotReader(database, None, HISTORY_S).refresh(), 10),
        "writing a second": (lambda: recorder.write([batch(next(seconds), SUBJECTS)]), 20),
        "writing a join": (join, 10),
        "writing a second while pruning": (lambda: pruner.write([batch(next(seconds), SUBJECTS)]), 2),
    }
    return {name: cost_ms(database, job, repeats) for name, (job, repeats) in jobs.items()}


def ceiling(database, subjects):
    """Readings for each second of CPU, when each write holds one second of that many subjects."""
    recorder = Recorder(database, begin_session(database, "run", time.time(), Settings()))
    repeats = max(1_000 // subjects, 2)
    batches = iter([batch(second, subjects) for second in range(1, 5 * repeats + 1)])
    return subjects * 1000 / cost_ms(database, lambda: recorder.write([next(batches)]), repeats)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--url")
    parser.add_argument("--readings", type=int, nargs=2, default=(100_000, 10_000_000))
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory(dir=arguments.folder) as folder,
        open_database(arguments.url or Path(folder, "scale.db"), create=True) as database,
    ):
        if queries.time_range(database, Selection()):
            parser.error("the database must be empty: this benchmark prunes it")
        epoch_s = round(time.time()) - max(arguments.readings) // SUBJECTS - 3_600
        number = begin_session(database, "run", epoch_s, Settings())
        results = []
        for size in arguments.readings:
            grow(database, find_session(database, number), size // SUBJECTS)
            results.append(costs_ms(database, number))
        print(f"{'CPU ms':32}{arguments.readings[0]:>12,}{arguments.readings[1]:>12,}   ratio")
        for name, small in results[0].items():
            print(f"{name:32}{small:12.1f}{results[1][name]:12.1f}{results[1][name] / small:8.2f}")
        with database.read() as connection:
            pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            size = connection.scalar(
                sa.text(pages if database.is_sqlite else "SELECT pg_database_size(current_database())")
            )
        print(f"bytes for each reading: {size / arguments.readings[1]:.0f}")
        for subjects in (SUBJECTS, 1_000, 8_000):
            print(f"recorder, {subjects:,} subjects: {ceiling(database, subjects):,.0f} readings for each CPU second")


if __name__ == "__main__":
    main()
