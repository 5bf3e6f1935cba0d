"""A simulated week of 30 beds through the registry, the alert rules and storage: does anything grow with history?

    python benchmarks/ward_week.py DATABASE [--days 7] [--beds 30] [--seed 1]

DATABASE is a new SQLite file or an empty PostgreSQL database; a week takes about 4 GB. There are no pictures: faces
and pulses are made up. Patients turn over and leave, visitors come, rates climb, cameras fail, and a second camera
sees a patient for a while and is joined into the bed. Each day prints a row. Times are medians in milliseconds of
this process's CPU, so for PostgreSQL they leave out the server; `join_wall` does not. The exit status is 1 if a row
or an alert is missing.
"""

import argparse
import math
import pickle
import random
import sys
import time
from collections import defaultdict
from contextlib import contextmanager
from itertools import count
from statistics import median

import numpy as np
import psutil
import sqlalchemy as sa

from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.watcher import AlertWatcher
from pulseward.batches import Sighting, ViewId
from pulseward.records import Box, Reading, Status, Waveform
from pulseward.settings import Settings
from pulseward.subjects.registry import Registry
from storage.database import open_database
from storage.records import CameraHealth, WriteBatch
from storage.schema import alerts, measurements
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session, end_session

DAY_S = 24 * 3600
GATHER_S = 120  # seconds are written this many at a time, except those whose write is timed
TIMED_EVERY_S = 600
WAVE_HZ, WAVE_S = 20, 5
PILLOW, BEDSIDE = Box(0, 0, 80, 100), Box(300, 0, 80, 100)
EVENTS = {
    "hidden": (3, 40),
    "away": (300, 1800),
    "visit": (60, 900),
    "fast": (60, 300),
    "offline": (20, 90),
    "second view": (40, 90),
}
EVENT_EVERY_S = 1800  # for each bed, on average
RULES = [
    Rule("fast", RuleKind.ABOVE, 120, for_s=30),
    Rule("slow", RuleKind.BELOW, 45, for_s=30),
    Rule("sudden", RuleKind.CHANGE, 30),
    Rule("unreadable", RuleKind.UNREADABLE, for_s=600),
    Rule("camera-down", RuleKind.OFFLINE, for_s=30),
]
TIMES = ("registry", "alerts", "write", "join_write", "join_wall")
COLUMNS = ("day", "readings", "joins", "episodes", *TIMES, "registry_kB", "alerts_kB", "process_MB", "open_files")


class Bed:
    """A room of its own. One thing happens in it at a time, and the patient's own camera then finds a new track."""

    def __init__(self, number, chance):
        self.name, self.camera, self.event = f"bed-{number}", f"camera-{number}", None
        self._chance, self._tracks, self._bpm = chance, count(), chance.uniform(55, 90)
        self._patient, self._other, self._until = self._sight(self.camera, PILLOW, self.name), None, 0

    def faces(self, second):
        """Each sighting with its rate."""
        if second >= self._until:
            self._change(second)
        bpm = 135.0 if self.event == "fast" else self._bpm
        faces = [] if self.event in ("hidden", "away", "offline") else [(self._patient, bpm)]
        return [*faces, (self._other, 101.0 if self.event == "visit" else bpm)] if self._other else faces

    def _change(self, second):
        if self.event in ("hidden", "away", "offline"):
            self._patient = self._sight(self.camera, PILLOW, self.name)
        self.event = None if self.event or second == 1 else self._chance.choice(list(EVENTS))
        lasts_s = (
            self._chance.uniform(*EVENTS[self.event]) if self.event else self._chance.expovariate(1 / EVENT_EVERY_S)
        )
        self._until, self._other = second + lasts_s, None
        if self.event == "visit":
            self._other = self._sight(self.camera, BEDSIDE, self.name)
        elif self.event == "second view":
            self._other = self._sight(f"{self.camera}-door", PILLOW, None)

    def _sight(self, camera, box, zone):
        return Sighting(ViewId(camera, next(self._tracks)), box, zone, self.name)


def wave(second, bpm):
    times_s = second - np.arange(WAVE_S * WAVE_HZ)[::-1] / WAVE_HZ
    return Waveform(second, WAVE_HZ, np.sin(2 * np.pi * (bpm / 60 * times_s + 0.1 * np.sin(times_s / 3))), bpm)


def read(second, faces, plan):
    speakers = {plan.places[face.view]: (face, bpm) for face, bpm in faces}
    rows = [
        Reading(
            float(second),
            face.view.camera,
            place.subject,
            Status.OK,
            bpm,
            0.9,
            face.box,
            window_s=10.0,
            stay=place.stay,
        )
        for place, (face, bpm) in speakers.items()
        if not place.on_trial
    ]
    return (*rows, *plan.zone_rows)


@contextmanager
def timed(times, clock=time.process_time):
    began_s = clock()
    yield
    times.append(1000 * (clock() - began_s))


def simulate(database, beds, seconds):
    """Prints a row for each day, and gives the numbers of readings and episodes."""
    epoch_s = round(time.time()) - seconds
    session = begin_session(database, "run", epoch_s, Settings())
    registry, watcher, recorder = Registry(), AlertWatcher(RULES, epoch_s), Recorder(database, session)
    waves, gathered, times, process = {}, [], defaultdict(list), psutil.Process()
    readings = joins = episodes = 0
    for second in range(1, seconds + 1):
        seen = {bed: bed.faces(second) for bed in beds}
        faces = [face for each in seen.values() for face in each]
        is_timed = second % TIMED_EVERY_S == 0 or second == seconds
        with timed(times["registry"] if is_timed else []):
            plan = registry.assign(second, [face for face, _ in faces], waves)
        waves = {face.view: wave(second, bpm) for bed in beds if bed.event == "second view" for face, bpm in seen[bed]}
        rows = read(second, faces, plan)
        faults = {bed.camera: "cut" if bed.event == "offline" else None for bed in beds}
        with timed(times["alerts"] if is_timed else []):
            events = watcher.step(second, rows, plan.joins, faults)
        cameras = tuple(CameraHealth(name, "offline" if fault else "live") for name, fault in faults.items())
        batch = WriteBatch(second, rows, plan.joins, cameras, tuple(event.episode for event in events))
        readings, joins = readings + len(rows), joins + len(plan.joins)
        episodes += sum(not event.ending for event in events)
        if is_timed or plan.joins or len(gathered) >= GATHER_S:
            recorder.write(gathered)
            gathered = []
        if plan.joins:
            with timed(times["join_write"]), timed(times["join_wall"], time.perf_counter):
                recorder.write([batch])
        elif is_timed:
            with timed(times["write"]):
                recorder.write([batch])
        else:
            gathered.append(batch)
        if second % DAY_S == 0 or second == seconds:
            costs = [f"{median(times.pop(name, [math.nan])):.2f}" for name in TIMES]
            sizes = [len(pickle.dumps(each)) // 1000 for each in (registry, watcher)]
            usage = process.memory_info().rss // 10**6, process.num_fds()
            show([f"{second / DAY_S:.3g}", readings, joins, episodes, *costs, *sizes, *usage])
    end_session(database, session)
    return readings, episodes


def show(values):
    print(*(f"{value:>11}" for value in values), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("database")
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--beds", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    chance = random.Random(arguments.seed)
    show(COLUMNS)
    with open_database(arguments.database, create=True) as database:
        beds = [Bed(number, chance) for number in range(1, arguments.beds + 1)]
        made = simulate(database, beds, round(arguments.days * DAY_S))
        with database.read() as connection:
            stored = tuple(connection.scalar(sa.select(sa.func.count()).select_from(t)) for t in (measurements, alerts))
    print(f"Readings and episodes: {made} made, {stored} stored.")
    sys.exit(made != stored)


if __name__ == "__main__":
    main()
