"""Two projections of skin colour that cancel changes of light: POS (Wang 2017) and CHROM (de Haan 2013)."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pulseward.errors import PulsewardError
from pulseward.pulse.method import Sampler
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.camera.areas import middle
from pulseward.pulse.published.signal.filters import band_limit
from pulseward.pulse.published.signal.traces import FLAT, centre, overlap_add
from pulseward.pulse.published.signal.windowed import (
    NOTHING,
    Finder,
    Finding,
    Sampling,
    WindowMethod,
    detection_interval_s,
    fft_length,
    highest_bpm,
    lowest_bpm,
    sampling_hz,
    window_length_s,
)
from pulseward.records import Floats

if TYPE_CHECKING:
    from pulseward.detectors.detector import Detector

POS_PLANE = np.array([[0, 1, -1], [-2, 1, 1]])
CHROM_PLANE = np.array([[3, -2, 0], [1.5, 1, -1.5]])
DARKEST = 1.0  # a channel's mean counts as at least this, so that black divides nothing by zero


@dataclass(frozen=True)
class Projection(WindowMethod):
    """Tracked box > a pulse from short overlapping intervals of its colours > Hann window > FFT > peak."""

    low_bpm: float = lowest_bpm(40.0)
    high_bpm: float = highest_bpm(240.0)
    window_s: float = window_length_s(10.0)
    interval_s: float = parameter(1.6, "The time over which colours are normalised and the two axes balanced.", 0.5, 10)
    area: tuple[float, float] = parameter((0.6, 0.8), "The shares of the box's width and height that count.", 0.1, 1)
    rate_hz: float = sampling_hz(20.0)
    fft_points: int = fft_length(4096)
    detect_every_s: float = detection_interval_s(0.25)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.interval_s > self.window_s:
            raise PulsewardError("interval_s must not be longer than window_s.")

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.rate_hz, round(self.window_s * self.rate_hz), self.fft_points)

    @abstractmethod
    def project(self, traces: Floats, interval: int) -> Floats:
        """The pulse in RGB traces, as long as they are. `interval` is an even number of samples."""

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.camera.area_sampler import tracked_areas

        name = f"The {type(self).__name__.lower()} method"
        return tracked_areas(detector, self.detect_every_s, middle(*self.area), colour_for=name)

    def finder(self) -> Finder:
        return self._find

    def _find(self, traces: Floats) -> Finding:
        if traces.shape[0] == 1 or np.ptp(traces, axis=0).max() < FLAT:
            return NOTHING
        pulse = self.project(traces, int(self.interval_s * self.rate_hz / 2) * 2)[-self.sampling.needed :]
        return Finding(float(self.spectrum(pulse * np.hanning(len(pulse))).strongest_bpm()), pulse)


@dataclass(frozen=True)
class Pos(Projection):
    summary = "The colours projected on the plane orthogonal to skin (Wang 2017). Needs colour."

    def project(self, traces: Floats, interval: int) -> Floats:
        pieces = sliding_window_view(traces, interval, axis=1)
        first, second = np.tensordot(POS_PLANE, pieces / np.maximum(pieces.mean(axis=2, keepdims=True), DARKEST), 1)
        return overlap_add(centre(first + _balance(first, second) * second), hop=1)


@dataclass(frozen=True)
class Chrom(Projection):
    summary = "The difference of two chrominance signals (de Haan 2013). Needs colour."

    def project(self, traces: Floats, interval: int) -> Floats:
        hop = interval // 2
        padded = np.pad(traces, ((0, 0), (hop, hop - 1)), mode="reflect")
        running_mean = sliding_window_view(padded, interval, axis=1).mean(axis=2)
        axes = band_limit(CHROM_PLANE @ (traces / np.maximum(running_mean, DARKEST)), self.band, self.rate_hz)
        spare = traces.shape[1] % hop  # the intervals end with the newest sample
        x, y = sliding_window_view(axes[:, spare:], interval, axis=1)[:, ::hop]
        pulse = overlap_add((x - _balance(x, y) * y) * np.hanning(interval + 1)[:-1], hop)
        return np.pad(pulse, (spare, 0))


def _balance(first: Floats, second: Floats) -> Floats:
    """Alpha: for each interval, the ratio of the two axes' standard deviations."""
    alpha: Floats = first.std(axis=1, keepdims=True) / np.maximum(second.std(axis=1, keepdims=True), FLAT)
    return alpha
