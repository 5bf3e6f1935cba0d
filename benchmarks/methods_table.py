"""The published methods side by side on scenes of one person, each NAME.mkv with a NAME.truth.csv (time_s, bpm).

python benchmarks/methods_table.py SCENES [--groups real lgi motion] [--methods green pos ...]

Each file is decoded once. A picture that several methods give to the same detector is searched once, and each of them
is charged for it. A method's seconds count from its first full window, against the true mean rate over its own span.
"""

import argparse
import math
import os
import sys
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

from cli.main import ONE_THREAD

os.environ.update(dict.fromkeys(ONE_THREAD, "1"))

import numpy as np

from pulseward import Engine, Settings
from pulseward.detectors.catalogue import open_detector
from pulseward.pipeline import CameraPipeline
from pulseward.pulse.catalogue import METHODS, build_method
from pulseward.sources.files.opening import read_frames

RIGHT_BPM, WRONG_BPM = 5, 10
CONFIDENT = 0.5


class SharedDetector:
    """Remembers the present frame's results, and adds up the CPU time that this saved."""

    def __init__(self, name, results):
        self._name, self._detector, self._results = name, open_detector(name), results
        self.saved_s = 0.0

    def detect(self, picture, least_score=None):
        key = self._name, picture.shape, picture.tobytes()
        if key in self._results:
            self.saved_s += self._results[key][1]
        else:
            began_s = time.process_time()
            self._results[key] = self._detector.detect(picture), time.process_time() - began_s
        return self._results[key][0]


class Run:
    """One method on one file."""

    def __init__(self, name, results):
        settings = Settings(name)
        self.method = build_method(settings)
        self.detector = SharedDetector(self.method.detector, results)
        with patch("pulseward.pipeline.open_detector", return_value=self.detector):
            self._camera, self._engine = CameraPipeline("camera", settings), Engine(settings)
        self.readings, self.last_second, self.cpu_s = {}, 0, 0.0

    def push(self, frame):
        began_s = time.process_time()
        if batch := self._camera.finish() if frame is None else self._camera.push(frame):
            self.last_second = batch.second
            if rated := [r for r in self._engine.step(batch.second, [batch])[0] if r.bpm is not None]:
                self.readings[batch.second] = max(rated, key=lambda reading: reading.box.w)
        self.cpu_s += time.process_time() - began_s

    def rows(self, truth):
        """For each second that counts: the rate or NaN, the true rate, and the confidence."""
        for second in range(math.ceil(self.method.sampling.needed_s), self.last_second + 1):
            span = (truth["time_s"] > second - self.method.span_s) & (truth["time_s"] <= second)
            true_bpm, reading = truth["bpm"][span].mean(), self.readings.get(second)
            if np.isfinite(true_bpm):
                yield (reading.bpm, true_bpm, reading.confidence) if reading else (np.nan, true_bpm, 0)


@dataclass
class Tally:
    rows: dict = field(default_factory=lambda: defaultdict(list))  # by group
    cpu_s: float = 0.0
    frames: int = 0


def measure(video, group, tallies):
    results, frames = {}, 0
    runs = {name: Run(name, results) for name in tallies}
    for frame in read_frames(video):
        _, frames = frame.pixels, frames + 1  # the conversion to RGB counts as decoding
        results.clear()
        for run in runs.values():
            run.push(frame)
    truth = np.genfromtxt(video.with_suffix(".truth.csv"), delimiter=",", names=True, usecols=("time_s", "bpm"))
    for name, run in runs.items():
        run.push(None)
        tallies[name].rows[group] += run.rows(truth)
        tallies[name].cpu_s += run.cpu_s + run.detector.saved_s
        tallies[name].frames += frames


def right_and_wrong(rows):
    errors = np.abs([bpm - true_bpm for bpm, true_bpm, _ in rows])
    return f"{100 * np.mean(errors <= RIGHT_BPM):.0f} / {100 * np.mean(errors > WRONG_BPM):.0f}" if rows else "-"


def medians(rows):
    rates, true_rates, _ = np.transpose(rows)
    return f"{np.nanmedian(rates):.1f} / {np.median(true_rates):.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenes", type=Path)
    parser.add_argument("--groups", nargs="+", default=["real", "lgi", "motion"], help="how the files' names begin")
    published = [name for name in METHODS if name != "default"]
    parser.add_argument("--methods", nargs="+", default=published, choices=published)
    parser.add_argument("--medians", action="store_true", help="median rate / true median, not right / wrong in %%")
    args = parser.parse_args()
    tallies = {name: Tally() for name in args.methods}
    for group in args.groups:
        for video in sorted(args.scenes.glob(f"{group}*.mkv")) or sys.exit(f"{args.scenes} has no {group}*.mkv."):
            print(video.name, file=sys.stderr)
            measure(video, group, tallies)
    figure = medians if args.medians else right_and_wrong
    print(f"| Method | {' | '.join(args.groups)} | Confidence from {CONFIDENT} (readings) | CPU ms a frame |")
    print("|---" * (len(args.groups) + 3) + "|")
    for name, tally in tallies.items():
        confident = [row for rows in tally.rows.values() for row in rows if row[2] >= CONFIDENT]
        cells = [figure(tally.rows[group]) for group in args.groups]
        cells += [f"{right_and_wrong(confident)} ({len(confident)})", f"{1000 * tally.cpu_s / tally.frames:.1f}"]
        print(f"| `{name}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
