"""Whether a live run loses anything, or leaks, under seeded random faults. The cameras are simulated.

    python benchmarks/soak.py FOLDER [--postgres] [--minutes 30] [--seed 1]

FOLDER must be new; it keeps each run's output. This needs a checkout, Mosquitto and, for `--postgres`, that server.

A fault begins about every 20 s, and they overlap: an actor is killed; the database, the broker, the webhook or a
stream is down for up to a minute; the wall clock is stepped, for the run's own Python processes alone. In the first
40 % of the time the run and Ray's own processes are killed too, and the run is started again. The last run then lives
to the end, so that a leak can show: its second quarter is set against its last. The exit status is 1 if a check fails.
"""

import argparse
import random
import signal
import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from statistics import median

import psutil
import sqlalchemy as sa
from soak_site import Site

from storage.database import open_database
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from storage.schema import measurements
from storage.writing.sessions import list_sessions

FATAL_SHARE = 0.4
APART_S, OUTAGE_S = (10, 30), (5, 60)
STEPS_S = (-45, -20, -7, 7, 20, 3600)
CALM_S = 100  # at the end, for retries to come due and the clock to catch up
SAMPLE_S = 10
MOST_GROWTH = 1.05
WATCHDOG_S = 60


class Faults:
    """The schedule depends on the seed alone."""

    def __init__(self, site, seed, length_s):
        self.done = Counter()
        self._site, self._outages = site, {}
        outages = {
            "database down": site.database_down,
            "broker down": site.broker_down,
            "webhook down": site.webhook_down,
        }
        self._begin = outages | {f"{name} stream cut": camera.cut for name, camera in site.cameras.items()}
        chance, time_s, deck, self._due = random.Random(seed), 0.0, [], []
        while (time_s := time_s + chance.uniform(*APART_S)) < length_s - CALM_S:
            if not deck:
                deck = [
                    *self._begin,
                    *["kill an actor", "step the clock"] * 2,
                    "kill the run",
                    "kill Ray",
                    "crash in the dark",
                ]
                chance.shuffle(deck)
            kind, lasts_s = deck.pop(), min(chance.uniform(*OUTAGE_S), length_s - CALM_S - time_s)
            if kind in ("kill the run", "kill Ray", "crash in the dark") and time_s > FATAL_SHARE * length_s:
                kind = "kill an actor"
            if kind == "crash in the dark":  # the run is killed, and starts again, with all its receivers down
                self._due += [(time_s, each, OUTAGE_S[1], 0) for each in outages] + [
                    (time_s + 20, "kill the run", 0, 0)
                ]
            else:
                self._due.append((time_s, kind, lasts_s, chance.random()))
        self._due.sort()

    def apply(self, now_s):
        for kind, (until_s, outage) in list(self._outages.items()):
            if now_s >= until_s:
                outage.close()
                del self._outages[kind]
        while self._due and self._due[0][0] <= now_s:
            _, kind, lasts_s, pick = self._due.pop(0)
            if (detail := self._inflict(kind, now_s + lasts_s, pick)) is not None:
                self.done[kind] += 1
                print(f"{now_s:6.0f} s  {kind} {detail}", flush=True)

    def _inflict(self, kind, until_s, pick):
        if kind in self._begin:
            if kind not in self._outages:
                self._outages[kind] = until_s, ExitStack()
                self._outages[kind][1].enter_context(self._begin[kind]())
            self._outages[kind] = max(until_s, self._outages[kind][0]), self._outages[kind][1]
            return f"until {until_s:.0f} s"
        if kind == "step the clock":
            self._site.clock.step(step_s := STEPS_S[int(pick * len(STEPS_S))])
            return f"by {step_s} s"
        run = self._site.run
        with suppress(psutil.Error, IndexError):
            actors = [each for each in run.actors("") if "Actor" in each.name()]
            victims = [run.process] if kind == "kill the run" else actors
            if kind == "kill Ray":
                victims = [each for each in run.process.children(recursive=True) if each not in actors]
            victim = victims[int(pick * len(victims))]
            name = victim.name()
            victim.kill()
            return f"({name})"
        return None


def usage(process):
    """Megabytes and open files: of the run's own process, and of all its processes."""
    sizes = []
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            sizes.append((each.memory_info().rss / 1e6, each.num_fds()))
    return (*sizes[0], *map(sum, zip(*sizes, strict=True)))


def soak(site, seed, length_s):
    """The faults that were done, and the last run's usage over time."""
    while not site.is_measuring:
        site.tend()
        time.sleep(0.2)
        assert not site.exits, site.runs[0].errors
    faults, samples = Faults(site, seed, length_s), defaultdict(list)
    began_s, sampled_s = time.monotonic(), 0.0
    while (now_s := time.monotonic() - began_s) < length_s:
        site.tend()
        faults.apply(now_s)
        if site.is_measuring and now_s - sampled_s >= SAMPLE_S:
            sampled_s = now_s
            with suppress(psutil.Error, IndexError):
                samples[site.run].append(usage(site.run.process))
        time.sleep(0.2)
    return faults.done, samples[site.run]


def check_readings(site, database, stopped_unix_s):
    sessions, row = list_sessions(database), measurements.c
    with database.read() as connection:
        rows = connection.execute(sa.select(measurements).order_by(row.session, row.time_s)).all()
    pids = {each.id: each.pid for each in sessions}
    stored = Counter((pids[r.session], round(r.time_s), r.measured_as, r.bpm and round(r.bpm, 1)) for r in rows)
    shown = [(run.process.pid, each.second, each.subject, each.bpm) for run in site.runs for each in run.shown]
    missing, twice = sum(each not in stored for each in shown), sum(count > 1 for count in stored.values())
    rated, lost = sum(bool(each[-1]) for each in shown), sum(each.lost_readings for each in sessions)
    yield (
        bool(shown) and not (missing or twice or lost),
        f"readings: {len(shown)} shown ({rated} with a rate), {len(rows)} stored, {missing} missing, {twice} twice, "
        f"{lost} counted as lost",
    )
    states = Counter(each.state for each in sessions)
    yield len(set(pids.values())) == len(pids) and "running" not in states, f"sessions: {dict(states)}"
    seconds = dict.fromkeys((r.session, r.time_s, r.timestamp) for r in rows)
    falls = sum(a[0] == b[0] and a[2] >= b[2] for a, b in pairwise(seconds))
    error_s = sessions[-1].last_at.timestamp() - stopped_unix_s
    yield not falls and abs(error_s) < 3, f"times: {falls} do not rise; the last is {error_s:+.1f} s from the stop"


def check_alerts(site, database):
    episodes = list_alerts(database, Selection())
    due = {(each.id, "opened") for each in episodes} | {(each.id, "closed") for each in episodes if each.ended_at}
    yield bool(episodes), f"alerts: {dict(Counter(each.kind for each in episodes))}"
    for name, messages in site.delivered().items():
        got = Counter((each["id"], each["event"]) for each in messages)
        yield (
            due == got.keys(),
            f"{name}: {len(due)} messages due, {len(due - got.keys())} missing, {len(got.keys() - due)} not stored, "
            f"{got.total() - len(got)} repeated",
        )


def check_usage(samples):
    quarter = len(samples) // 4
    names = ("MB of the run's process", "its open files", "MB of all its processes", "their open files")
    for name, values in zip(names, zip(*samples, strict=True), strict=True):
        early, late = median(values[quarter : 2 * quarter]), median(values[-quarter:])
        span = f"the last run, {len(samples) * SAMPLE_S / 60:.0f} min"
        yield late <= MOST_GROWTH * early, f"{name}: {early:.0f}, then {late:.0f} ({span})"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.folder.exists() or arguments.minutes < 4:
        parser.error("give a folder that does not exist yet, and at least 4 minutes")
    arguments.folder.mkdir(parents=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with Site(arguments.folder.absolute(), arguments.postgres) as site:
        site.start()
        done, samples = soak(site, arguments.seed, 60 * arguments.minutes)
        stopped_unix_s = time.time() + site.clock.offset_s
        status = site.run.end(signal.SIGTERM)
        time.sleep(2)  # for the broker to pass the last messages on
        crashes = sum("Traceback" in run.errors for run in site.runs)
        kills, silence_s = done["kill the run"] + done["kill Ray"], site.longest_silence_s
        with open_database(site.database) as database:
            checks = [
                (status == 0 and not crashes, f"the last run's exit status: {status}; tracebacks: {crashes}"),
                (len(site.exits) <= kills and all(site.exits), f"earlier runs, after {kills} kills: {site.exits}"),
                (silence_s < WATCHDOG_S, f"the longest silence towards the watchdog: {silence_s:.0f} s"),
                (bool(site.uptime.requests), f"heartbeats: {len(site.uptime.requests)}"),
                *check_readings(site, database, stopped_unix_s),
                *check_alerts(site, database),
                *check_usage(samples),
            ]
    print(f"\nFaults in {arguments.minutes:g} min: {dict(done)}")
    for passed, words in checks:
        print("ok    " if passed else "FAILED", words)
    has_passed = all(passed for passed, _ in checks)
    print("The soak", "passed." if has_passed else "FAILED.")
    sys.exit(not has_passed)


if __name__ == "__main__":
    main()
