"""A user's program with a method of its own, written against the first release. It prints its last reading.

Its argument is the module that holds the table of methods, to which the manual says to add a line.
"""

import json
import sys
from dataclasses import dataclass
from importlib import import_module

import numpy as np

import pulseward
from pulseward.pulse.method import Estimate, Method, Samples
from pulseward.simulation import Heart, Person, Scene


class FirstFace:
    def __init__(self, detector):
        self._detector, self._box, self._rows = detector, None, []

    def push(self, frame):
        if self._box is None:
            (face,) = self._detector.detect(np.ascontiguousarray(frame.pixels[..., ::-1]))
            self._box = pulseward.Box(*map(int, face.box))
        x, y, w, h = self._box
        self._rows.append([frame.time_s, *frame.pixels[y : y + h, x : x + w].mean(axis=(0, 1))])

    def drain(self):
        rows, self._rows = np.array(self._rows), []
        return {0: Samples(rows[:, 0], rows[:, None, 1:], self._box)} if len(rows) else {}


class GreenPeak:
    def __init__(self, window_s):
        self._window_s, self._times_s, self._green = window_s, [], []

    def step(self, second, samples):
        self._times_s += samples.times_s.tolist()
        self._green += samples.colours[:, 0, 1].tolist()
        if second < self._window_s:
            return Estimate(pulseward.Status.WARMING_UP)
        rates = np.arange(40.0, 200)
        spectrum = np.exp(-2j * np.pi * np.outer(rates / 60, self._times_s)) @ (self._green - np.mean(self._green))
        return Estimate(pulseward.Status.OK, float(rates[np.abs(spectrum).argmax()]), 0.9)


class FirstView:
    def combine(self, second, estimates):
        return 0, estimates[0]


@dataclass(frozen=True)
class Own(Method):
    summary = "The peak of the green channel's spectrum."

    window_s: float = 5.0

    @property
    def span_s(self):
        return self.window_s

    def sampler(self, detector):
        return FirstFace(detector)

    def estimator(self):
        return GreenPeak(self.window_s)

    def combiner(self):
        return FirstView()


table = import_module(sys.argv[1])
table.METHODS["own"], sys.modules[f"{table.__package__}.own"] = "own.Own", sys.modules[__name__]
scene = Scene([Person(Heart(84, variation=0), pulse=0.004)], seconds=7, fps=10, width=160, height=160)
*_, last = pulseward.analyze_frames(scene.frames(), pulseward.Settings("own"))
print(json.dumps([last.subject, last.status, last.bpm, last.confidence]))
