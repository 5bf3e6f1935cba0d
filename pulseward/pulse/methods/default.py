"""The default method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pulseward.batches import Samples
from pulseward.pulse.method import Estimate, Estimator, Method, Sampler
from pulseward.records import Box, Status, Waveform

if TYPE_CHECKING:
    from pulseward.sources.frame import Frame
    from pulseward.vision.detection import Detector


class BoxSampler:
    def __init__(self, detector: Detector) -> None:
        self._detector, self._due_s, self._count = detector, 0.0, 0
        self._boxes: dict[int, Box] = {}
        self._rows: dict[int, list[tuple[float, Box, np.ndarray]]] = {}

    def push(self, frame: Frame) -> None:
        if frame.time_s >= self._due_s:
            self._due_s, old, self._boxes = frame.time_s + 1, self._boxes, {}
            size = frame.width, frame.height
            for face in self._detector.detect(frame.preview(0, 0, *size, size)):
                box = Box(*(max(int(value), 0) for value in face.box))
                self._count += 1
                track = next((key for key, known in old.items() if known.overlap(box) > 0.6), self._count)
                self._boxes[track] = old.get(track, box)
        for track, box in self._boxes.items():
            skin = frame.crop(box.x + box.w // 5, box.y, box.x + 4 * box.w // 5, box.y + box.h)
            self._rows.setdefault(track, []).append((frame.time_s, box, np.atleast_1d(skin.mean(axis=(0, 1)))))

    def drain(self) -> dict[int, Samples]:
        rows, self._rows = self._rows, {}
        return {
            track: Samples(np.array([r[0] for r in got]), np.array([r[2] for r in got])[:, None], got[-1][1])
            for track, got in rows.items()
        }


class PeakEstimator:
    def __init__(self) -> None:
        self._times, self._trace = np.zeros(0), np.zeros(0)

    def step(self, second: int, samples: Samples) -> Estimate:
        logs = np.log(samples.colours[:, 0] + 1)
        trace = logs[:, 0] if logs.shape[1] == 1 else logs[:, 1] - logs[:, 0]
        recent = self._times > second - 10
        self._times, self._trace = np.r_[self._times[recent], samples.times_s], np.r_[self._trace[recent], trace]
        if second - self._times[0] < 6:
            return Estimate(Status.WARMING_UP)
        wave = np.diff(np.interp(np.arange(self._times[0], second, 0.05), self._times, self._trace))
        power = np.abs(np.fft.rfft((wave - wave.mean()) * np.hanning(len(wave)), 1200))[40:201] ** 2
        peak = int(power.argmax())
        share = float(power[max(peak - 10, 0) : peak + 11].sum() / (power.sum() + 1e-30))
        return Estimate(Status.OK, 40 + peak, share, Waveform(second, 20, wave))


@dataclass(frozen=True)
class Default(Method):
    summary = "The strongest frequency of the face's colour."
    min_confidence = 0.2

    @property
    def span_s(self) -> float:
        return 10.0

    def sampler(self, detector: Detector) -> Sampler:
        return BoxSampler(detector)

    def estimator(self) -> Estimator:
        return PeakEstimator()
