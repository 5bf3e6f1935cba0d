"""What everything behind the cameras costs, from 10 cameras to 200, and which process fills a core first.

    python -m benchmarks.scale_out [--cameras 10 25 50 100 200] [--seconds 26]

Each size is a run of its own, with the real run loop, alert rules, spool, registry, subject actors and recorder, and
PostgreSQL on loopback with `fsync` off. Each camera is a real actor in its own process, which gives prepared batches: a
bed with a sleeper, and in every second one a visitor. Four cameras make a room, and ten share a subject actor.

A run keeps to real time if it can. Otherwise it falls behind and drops nothing, as a replay does. CPU is counted once
the subjects have warmed up. The ceilings are from a straight line through all sizes. 200 cameras need 16 GB of memory.
"""

import argparse
import math
import multiprocessing
import os
import tempfile
import time
from collections import Counter
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

from benchmarks.prepared_batches import PreparedTask, film, heart, prepared
from cli.live.view import LiveView
from cluster import run
from cluster.config import Config
from cluster.running import run_loop
from cluster.running.cameras import CALLS_AHEAD
from cluster.running.plan import PlayedCamera, RunPlan
from pulseward import Layout
from storage.queue.queue import Queue
from tests.storage.postgres import PostgresServer
from tests.support import ROOT

WARM_UP_S = 14
CAMERAS_PER_SUBJECT_ACTOR = 10
RIGHT_BPM = 3
ACTORS = {"Footage": "cameras", "Subject": "subjects", "Registry": "registry", "Recorder": "recorder"}
SINGLE = ("run", "registry", "recorder", "PostgreSQL", "Ray")  # more cores do not help these
KINDS = (*SINGLE, "subjects", "cameras")
ALERTS = {
    "fast": {"when": "above", "bpm": 120, "for_s": 30},
    "slow": {"when": "below", "bpm": 45, "for_s": 30},
    "sudden": {"when": "change", "bpm": 30, "within_s": 60, "for_s": 10},
    "unreadable": {"when": "unreadable", "for_s": 600},
    "no-breathing": {"when": "no-breathing", "for_s": 120},
    "out-of-bed": {"when": "absent", "for_s": 900},
    "camera-down": {"when": "offline", "for_s": 30},
}


def hold_run(cameras, seconds, database, folder, parent):
    """In a process of its own. It waits for `parent` to count the CPU at both ends of the measured seconds."""
    corners = [[0, 0], [9, 0], [9, 9]]
    sources = {f"camera-{n}": {"source": "prepared.avi", "zones": {f"bed-{n}": corners}} for n in range(cameras)}
    actors = math.ceil(cameras / CAMERAS_PER_SUBJECT_ACTOR)
    sizes = {"warm_subject_actors": actors, "max_subject_actors": actors}
    config = Config.model_validate({"cameras": sources, "alerts": ALERTS, "cluster": sizes})
    played = {
        name: PlayedCamera(partial(prepared, folder / "batches", n), Layout({f"bed-{n}": corners}))
        for n, name in enumerate(sources)
    }
    plan = RunPlan("replay", config, config.settings(), database, played=played)
    last = []

    def show(snapshot):
        view.show(snapshot)
        if snapshot.second in (WARM_UP_S, seconds):
            parent.send(None)
            parent.recv()
        if snapshot.second == seconds:
            last.extend(snapshot.readings)
            psutil.Process().terminate()

    with (
        patch.object(run_loop, "CameraTask", PreparedTask),
        patch.object(run_loop, "READY_S", math.inf),  # on two cores, 200 actors take minutes to start
        patch.object(run, "open_queue", lambda _: Queue(folder / "spool", played)),
        (folder / "lines").open("w") as lines,
        redirect_stdout(lines),
        LiveView() as view,
    ):
        run.carry_out(plan, show)
    truths = (heart(int(each.camera.removeprefix("camera-")), each.stay is None).true_bpm(seconds) for each in last)
    parent.send(
        (len(last), sum(abs((each.bpm or 0) - bpm) <= RIGHT_BPM for each, bpm in zip(last, truths, strict=True)))
    )


def kind_of(process):
    title = "".join(process.cmdline()[:1])
    return next((kind for role, kind in ACTORS.items() if title.startswith(f"ray::{role}")), "Ray")


def count(command, postmaster):
    """The CPU seconds so far, by the kind of process."""
    kinds = {command: "run"} | {each: kind_of(each) for each in command.children(recursive=True)}
    kinds |= dict.fromkeys([postmaster, *postmaster.children()], "PostgreSQL")
    cpu_s = Counter()
    for process, kind in kinds.items():
        with suppress(OSError):  # by the process's CPU clock, which is finer than the ticks in /proc
            cpu_s[kind] += time.clock_gettime(~process.pid << 3 | 2)
    return cpu_s


def measure(cameras, seconds, server, folder):
    """The cores that each kind of process would need in real time, the MB of all, the subjects, and those right."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=hold_run, args=(cameras, seconds, server.new_database(), folder, theirs))
    child.start()
    theirs.close()
    command = psutil.Process(child.pid)
    postmaster = psutil.Process(int((server.data / "postmaster.pid").read_text().split()[0]))
    try:
        ours.recv()
        before = count(command, postmaster)
        ours.send(None)
        ours.recv()
        after = count(command, postmaster)
        megabytes = sum(each.memory_full_info().pss for each in [command, *command.children(recursive=True)]) / 1e6
        ours.send(None)
        subjects, right = ours.recv()
    finally:
        child.terminate()
        child.join()
    return {kind: (after[kind] - before[kind]) / (seconds - WARM_UP_S) for kind in KINDS}, megabytes, subjects, right


def print_ceilings(cores):
    print("\n| Process | Cores with no camera | More for each camera | One core at, cameras |\n|---|---|---|---|")
    lines = {
        kind: np.polyfit(list(cores), [each[kind] for each in cores.values()], 1) for kind in (*SINGLE, "subjects")
    }
    lines["run and registry, which take turns"] = lines["run"] + lines["registry"]
    for kind, (slope, fixed) in lines.items():
        ceiling = f"{(1 - fixed) / slope:,.0f}" if slope > 0 else "no limit seen"
        print(f"| {kind} | {fixed:.3f} | {slope:.5f} | {ceiling}{' an actor' * (kind == 'subjects')} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cameras", type=int, nargs="+", default=[10, 25, 50, 100, 200])
    parser.add_argument("--seconds", type=int, default=26)
    asked = parser.parse_args()
    if asked.seconds <= WARM_UP_S or min(asked.cameras) < 1:
        parser.error(f"it takes more than {WARM_UP_S} seconds, and a camera")
    os.environ |= {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    cores = {}
    with tempfile.TemporaryDirectory() as name, PostgresServer() as server:
        film(Path(name) / "batches", asked.seconds + CALLS_AHEAD + 2)
        print("Milliseconds of CPU for each second of one camera:\n")
        print(f"| Cameras | {' | '.join(KINDS)} | all | MB | Right rates |\n{'|---' * (len(KINDS) + 4)}|")
        for cameras in asked.cameras:
            cores[cameras], megabytes, subjects, right = measure(cameras, asked.seconds, server, Path(name))
            shares = [*cores[cameras].values(), sum(cores[cameras].values())]
            cells = " | ".join(f"{1000 * share / cameras:.2f}" for share in shares)
            print(f"| {cameras} | {cells} | {megabytes:,.0f} | {right} of {subjects} |", flush=True)
    if len(cores) > 1:
        print_ceilings(cores)


if __name__ == "__main__":
    main()
