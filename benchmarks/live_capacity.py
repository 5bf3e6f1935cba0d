"""What a live run costs, and whether it keeps up: CPU against `analyze`, drops, latency and memory.

    python benchmarks/live_capacity.py [VIDEO...] [--seconds 120] [--cameras 1 2 4 8]

Each video is a looping camera. Give each its own people: copies of one file show one heart, and would be joined.
With `--cameras`, the run is repeated with that many of the videos, to show how the cost grows. One
simulated scene serves for any number of cameras, with other people in each.

CPU is that of all the run's processes. "Running" leaves out the start and the first seconds; "whole" leaves out
nothing. Both are set against whole `analyze` processes, for as many seconds of the same videos. Memory is the sum of
the proportional set sizes. Latency is from a reading's time until another process finds it in the database.
"""

import argparse
import json
import resource
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

import footage
import numpy as np
import psutil

from pulseward.sources.files.opening import duration_s

PULSEWARD = str(Path(sys.executable).with_name("pulseward"))
SETTLE_S = 10
POLL_S = 0.05
MEMORY_EVERY_S = 10


def analyze_cores(video):
    """The CPU seconds that `analyze` takes for each second of the video."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([PULSEWARD, "analyze", video, "--format", "csv"], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / duration_s(video)


class Meter:
    """Samples a process and all below it."""

    def __init__(self, process):
        self._process, self._cpu_s = process, {}

    def _family(self):
        return [self._process, *self._process.children(recursive=True)]

    def cpu_s(self):
        """So far, by the kind of process."""
        for process in self._family():
            with suppress(psutil.Error):
                self._cpu_s[process.pid] = process.name().removeprefix("ray::")[:6], sum(process.cpu_times()[:4])
        kinds = {kind for kind, _ in self._cpu_s.values()}
        return {kind: sum(cpu_s for own, cpu_s in self._cpu_s.values() if own == kind) for kind in sorted(kinds)}

    def megabytes(self):
        return sum(process.memory_full_info().pss for process in self._family()) / 1e6


def stored_seconds(database, run):
    """Each second's number and latency, as it appears in the database."""
    newest = 0
    while run.poll() is None:
        time.sleep(POLL_S)
        with suppress(sqlite3.Error), closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
            for times in connection.execute("SELECT started_at, last_at FROM sessions").fetchall():
                epoch_s, last_s = (datetime.fromisoformat(each).replace(tzinfo=UTC).timestamp() for each in times)
                found_s, first, newest = time.time(), newest + 1, round(last_s - epoch_s)
                yield from ((second, found_s - epoch_s - second) for second in range(first, newest + 1))
    sys.exit("The run ended early.")


def measure(videos, seconds, folder):
    cameras = {f"camera-{n}": {"source": str(video.resolve()), "loop": True} for n, video in enumerate(videos)}
    (folder / "run.yaml").write_text(json.dumps({"cameras": cameras}))
    database, latencies_s, megabytes = folder / "readings.db", {}, []
    with psutil.Popen([PULSEWARD, "run", folder / "run.yaml"], stdout=subprocess.DEVNULL) as run:
        try:
            meter = Meter(run)
            for second, latencies_s[second] in stored_seconds(database, run):
                if second == SETTLE_S:
                    settled, settled_s = meter.cpu_s(), time.monotonic()
                if second % MEMORY_EVERY_S == 0:
                    megabytes.append(meter.megabytes())
                if second == seconds:
                    break
            final, span_s = meter.cpu_s(), time.monotonic() - settled_s
        finally:
            run.terminate()
    with closing(sqlite3.connect(database)) as connection:
        frames, dropped = connection.execute("SELECT sum(frames), sum(dropped) FROM camera_health").fetchone()
        rows = connection.execute("SELECT time_s, bpm FROM measurements WHERE time_s <= ?", [seconds]).fetchall()
    waits_s = np.array([latencies_s[round(time_s)] for time_s, _ in rows])
    running = {kind: (cpu_s - settled.get(kind, 0)) / span_s for kind, cpu_s in final.items()}
    print(
        f"  readings a second    {len(rows) / seconds:.1f}, {np.mean([bool(bpm) for _, bpm in rows]):.0%} with a rate"
    )
    print(f"  frames dropped       {dropped / frames:.2%}")
    print(f"  latency              {np.mean(waits_s <= 1.5):.1%} within 1.5 s; p95 {np.quantile(waits_s, 0.95):.2f} s")
    print(f"  memory               {megabytes[0]:.0f} MB at first, {megabytes[-1]:.0f} last, {max(megabytes):.0f} most")
    print(
        "  cores by process    ", ", ".join(f"{kind} {cores:.3f}" for kind, cores in running.items() if cores > 0.001)
    )
    return sum(running.values()), sum(final.values()) / seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("videos", nargs="*", default=["eight"], help=footage.HELP)
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--cameras", type=int, nargs="+")
    asked = parser.parse_args()
    counts = asked.cameras or [len(asked.videos)]
    is_one_scene = len(asked.videos) == 1 and asked.videos[0] in footage.SCENES
    names = asked.videos * max(counts) if is_one_scene else asked.videos[: max(counts)]
    if asked.seconds <= SETTLE_S or max(counts) > len(names):
        parser.error(f"it takes more than {SETTLE_S} seconds, and a video for each camera")
    videos = [footage.video(name, camera) for camera, name in enumerate(names)]
    floors = [analyze_cores(video) for video in videos]
    for count in counts:
        print(f"{count} cameras, {asked.seconds} s", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            running, whole = measure(videos[:count], asked.seconds, Path(folder))
        floor = sum(floors[:count])
        print(f"  cores                {running:.3f} running, {whole:.3f} whole, {floor:.3f} analyze")
        print(f"  against analyze      {running / floor:.2f} running, {whole / floor:.2f} whole", flush=True)


if __name__ == "__main__":
    main()
