"""How many people keep a rate as a live run gets more cameras than it can measure.

    python benchmarks/overload.py [VIDEO] [--seconds 120] [--loads 0.5 1]

A load is the share of this machine's cores that decoding alone would take, and sets the number of cameras. They all
loop the video, each in a room of its own so that nobody is joined. The last camera has a zone, so it must not be shed.
The figures are of a mean second, after the first 30.
"""

import argparse
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

import footage
from speed import DECODE, PULSEWARD, cost

from pulseward import analyze
from pulseward.sources.files.opening import duration_s

SETTLE_S = 30
CORNER = [[0, 0], [100, 0], [100, 40], [0, 40]]


def measure(video, count, people, seconds, folder):
    cameras = {f"camera-{n}": {"source": str(video.resolve()), "loop": True, "room": f"room-{n}"} for n in range(count)}
    cameras[f"camera-{count - 1}"]["zones"] = {"corner": CORNER}
    (folder / "run.yaml").write_text(json.dumps({"cameras": cameras}))
    words = [PULSEWARD, "run", folder / "run.yaml", "--seconds", str(seconds)]
    shown = subprocess.run(words, capture_output=True, text=True, check=True)
    with closing(sqlite3.connect(folder / "readings.db")) as connection:
        query = "SELECT camera FROM measurements WHERE time_s > ? AND bpm IS NOT NULL"
        rates = Counter(camera for (camera,) in connection.execute(query, [SETTLE_S]))
    mean = rates.total() / (seconds - SETTLE_S)
    print(f"  people with a rate   {mean:.1f} of {count * people}, {mean / (count * people):.0%}")
    print("  by camera           ", " ".join(f"{rates[name] / (seconds - SETTLE_S):.1f}" for name in cameras))
    for line in shown.stderr.splitlines():
        if "Overloaded" in line:
            print(" ", line, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("video", nargs="?", default="eight", help=footage.HELP)
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--loads", type=float, nargs="+", default=[0.5, 1.0])
    asked = parser.parse_args()
    if asked.seconds <= SETTLE_S:
        parser.error(f"it takes more than {SETTLE_S} seconds")
    video, cores = footage.video(asked.video), len(os.sched_getaffinity(0))
    decoding = cost([sys.executable, "-c", DECODE, str(video)])[0] / duration_s(video)
    people = max(Counter(reading.time_s for reading in analyze(video)).values(), default=0)
    if not people:
        sys.exit(f"{video} shows nobody.")
    for load in asked.loads:
        count = max(round(load * cores / decoding), 1)
        print(f"{count} cameras, whose decoding would take {count * decoding:.2f} of {cores} cores", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            measure(video, count, people, asked.seconds, Path(folder))


if __name__ == "__main__":
    main()
