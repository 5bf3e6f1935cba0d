"""Tracked forehead > green > normalisation > FIR band-pass > FFT > HR0 > outlier weighting > HR1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple

from pulseward.pulse.method import Sampler
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.camera.areas import FOREHEAD
from pulseward.pulse.published.signal.filters import band_pass_taps, bartlett_hann, fir
from pulseward.pulse.published.signal.peak_rules import WeightedMean
from pulseward.pulse.published.signal.traces import green, latest_windows, normalise
from pulseward.pulse.published.signal.windowed import (
    Finder,
    Finding,
    Sampling,
    WindowMethod,
    detection_interval_s,
    highest_bpm,
    lowest_bpm,
)
from pulseward.records import Floats

if TYPE_CHECKING:
    from pulseward.detectors.detector import Detector

OUTLIER_BINS = 3  # equation 2


class Configuration(NamedTuple):
    filter_order: int
    window_s: float
    fft_points: int
    rate_hz: float


TABLE_1 = {
    "1a": Configuration(128, 10, 1024, 100),
    "1b": Configuration(128, 20, 2048, 100),
    "1c": Configuration(256, 30, 4096, 100),
    "2a": Configuration(256, 10, 1024, 150),
    "2b": Configuration(512, 20, 2048, 150),
    "2c": Configuration(512, 30, 4096, 150),
}


@dataclass(frozen=True)
class Green(WindowMethod):
    summary = "The forehead's green or mono level, tracked by KLT, through an FIR band-pass and an FFT."
    detector = "haar"

    low_bpm: float = lowest_bpm(50.0)
    high_bpm: float = highest_bpm(180.0)
    configuration: Literal["1a", "1b", "1c", "2a", "2b", "2c"] = parameter(
        "1a", "A column of the paper's table 1: 100 (1) or 150 (2) fps, and a window of 10 (a), 20 (b) or 30 (c) s."
    )
    filter_order: int | None = parameter(None, "Replaces the configuration's order of the band-pass.", 8, 2048)
    window_s: float | None = parameter(None, "Replaces the configuration's buffer length.", 2, 120)
    fft_points: int | None = parameter(None, "Replaces the configuration's length of the FFT.", 32, 2**14)
    rate_hz: float | None = parameter(None, "Replaces the configuration's frame rate.", 10, 300)
    output: Literal["hr0", "hr1"] = parameter("hr1", "The spectrum's peak (hr0), or the weighted mean of those (hr1).")
    mean_s: float = parameter(1.0, "M: the time over which HR1 averages.", 0.1, 30)
    outlier_weight: float = parameter(0.1, "w1: the weight of an HR0 that is over three bins from HR1.", 0, 1)
    detect_every_s: float = detection_interval_s(0.25)

    @property
    def chosen(self) -> Configuration:
        changes = {name: getattr(self, name) for name in Configuration._fields if getattr(self, name) is not None}
        return TABLE_1[self.configuration]._replace(**changes)

    @property
    def sampling(self) -> Sampling:
        _, window_s, fft_points, rate_hz = self.chosen
        return Sampling(rate_hz, round(window_s * rate_hz), fft_points)

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.camera.area_sampler import tracked_areas

        return tracked_areas(detector, self.detect_every_s, FOREHEAD)

    def finder(self) -> Finder:
        count = round(self.mean_s * self.sampling.rate_hz)
        return partial(self._find, WeightedMean(count, OUTLIER_BINS * self.sampling.bin_bpm, self.outlier_weight))

    def _find(self, weighted_mean: WeightedMean, traces: Floats) -> Finding:
        rate_hz, order = self.sampling.rate_hz, self.chosen.filter_order
        buffers = normalise(latest_windows(green(traces), self.sampling.needed, rate_hz, steps_per_s=rate_hz))
        filtered = fir(buffers, band_pass_taps(order + 1, self.band, rate_hz, bartlett_hann))
        hr0 = self.spectrum(filtered).strongest_bpm().tolist()
        hr1 = [weighted_mean(bpm) for bpm in hr0]
        return Finding((hr1 if self.output == "hr1" else hr0)[-1], filtered[-1], delay_s=order / 2 / rate_hz)
