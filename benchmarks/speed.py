"""The CPU time and memory of `analyze`, as whole processes, against decoding the same file.

Usage: python benchmarks/speed.py [VIDEO...] [--rounds 3] [--peer NAME=COMMAND]... [--growth]

The floor is PyAV decoding on one thread with no colour conversion. A peer's COMMAND has {} for the video. Rounds take
turns, and each figure is the median. --growth shows how cost and memory grow, on simulated scenes.
With neither a video nor --growth, it takes the scenes `one` and `eight`.
"""

from __future__ import annotations

import argparse
import shlex
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import footage
import psutil

PULSEWARD = str(Path(sys.executable).with_name("pulseward"))
DECODE = """
import av, sys
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_count = 1
    for _ in container.decode(video=0): pass
"""
# A child's peak memory starts at its parent's, which drawing footage raises. So a small process stands between.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""
PASSERS_BY = 1000


def cost(words: list[str]) -> tuple[float, float]:
    """CPU seconds and peak megabytes of one process."""
    result = subprocess.run([sys.executable, "-c", METER, *words], capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(f"{shlex.join(words)} failed.")
    cpu_s, megabytes = map(float, result.stdout.split())
    return cpu_s, megabytes


def compare(video: Path, rounds: int, peers: list[str]) -> None:
    commands = {"floor": [sys.executable, "-c", DECODE, str(video)]}
    commands["analyze"] = [PULSEWARD, "analyze", str(video), "--format", "csv"]
    commands["--help"] = [PULSEWARD, "--help"]
    for name, _, command in (peer.partition("=") for peer in peers):
        commands[name] = [word.replace("{}", str(video)) for word in shlex.split(command)]
    results = [{name: cost(words) for name, words in commands.items()} for _ in range(rounds)]
    for name in commands:
        seconds, megabytes = (median(result[name][part] for result in results) for part in (0, 1))
        ratio = median(result[name][0] / result["floor"][0] for result in results)
        print(f"{video.stem:14} {name:10} {seconds:6.2f} s {ratio:5.2f} x floor {megabytes:6.0f} MB", flush=True)


def growth() -> None:
    from pulseward import analyze_frames
    from pulseward.simulation import Heart, Person, Scene

    # One person stays. Beside them, four places each show a new face for 2 s in every 10.
    seconds = PASSERS_BY * 10 // 4
    people = [Person(Heart(70), x=50, size=50)]
    for k in range(4):
        visits = [(start + 2 * k, start + 2 * k + 2) for start in range(0, seconds, 10)]
        people.append(Person(Heart(80), x=150 + 100 * k, size=50, present=visits))
    subjects, due_s = set(), seconds // 10
    for reading in analyze_frames(Scene(people, seconds=seconds, fps=10, width=520, height=110).frames()):
        subjects.add(reading.subject)
        if reading.time_s == due_s:
            print(f"after {due_s} s and {len(subjects)} subjects: {psutil.Process().memory_info().rss / 2**20:.0f} MB")
            due_s *= 10
    for faces in 1, 2, 4, 8:
        people = [Person(Heart(60 + 5 * k, seed=k), x=60 + 110 * k) for k in range(faces)]
        frames = list(Scene(people, seconds=20, width=900, height=160).frames())
        start_s = time.process_time()
        readings = sum(1 for _ in analyze_frames(frames))
        print(
            f"{faces} faces: {(time.process_time() - start_s) / 20 * 1000:.0f} ms of CPU a second, {readings} readings"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("videos", nargs="*", help=footage.HELP)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--peer", action="append", default=[])
    parser.add_argument("--growth", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.videos or ([] if arguments.growth else footage.SCENES):
        compare(footage.video(name), arguments.rounds, arguments.peer)
    if arguments.growth:
        growth()
