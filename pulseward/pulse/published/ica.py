"""Forehead > FIR band-pass > FastICA > the most periodic component > smoothing > FFT > adaptive filter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pulseward.pulse.method import Sampler
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.camera.areas import FOREHEAD
from pulseward.pulse.published.signal.filters import band_pass_taps, settled_fir
from pulseward.pulse.published.signal.peak_rules import JumpAverage
from pulseward.pulse.published.signal.separation import fast_ica, like_green
from pulseward.pulse.published.signal.traces import centre, latest_windows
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


@dataclass(frozen=True)
class Ica(WindowMethod):
    summary = "FastICA of the forehead's band-passed colours, with an adaptive filter against jumps."
    detector = "haar"

    low_bpm: float = lowest_bpm(30.0)
    high_bpm: float = highest_bpm(180.0)
    window_s: float = window_length_s(3.0)
    separation_s: float = parameter(10.0, "The time over which the components are separated and compared.", 2, 120)
    taps: int = parameter(201, "The length of the FIR band-pass.", 9, 2049)
    smoothing: int = parameter(3, "The samples of the component that are averaged.", 1, 9)
    jump_bpm: float = parameter(10.0, "T: a larger change between two windows is replaced by a mean.", 0, 300)
    jump_mean: int = parameter(10, "The rates in that mean.", 1, 1000)
    steps_per_s: int = parameter(30, "The windows in a second.", 1, 150)
    warm_start: bool = parameter(True, "Start FastICA from its last result.")
    rate_hz: float = sampling_hz(30.0)
    fft_points: int = fft_length(4096)
    detect_every_s: float = detection_interval_s(0.0)

    @property
    def sampling(self) -> Sampling:
        separated = round(max(self.window_s, self.separation_s) * self.rate_hz)
        return Sampling(self.rate_hz, separated + self.taps - 1 + self.smoothing - 1, self.fft_points)

    @property
    def span_s(self) -> float:
        return self.window_s + (self.taps - 1) / self.rate_hz

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.camera.area_sampler import detected_areas

        return detected_areas(detector, self.detect_every_s, FOREHEAD)

    def finder(self) -> Finder:
        return _Finder(self)


class _Finder:
    def __init__(self, method: Ica) -> None:
        self._method = method
        self._unmixing: Floats | None = None
        self._adaptive_filter = JumpAverage(method.jump_mean, method.jump_bpm)

    def __call__(self, traces: Floats) -> Finding:
        ica = self._method
        filtered = centre(settled_fir(centre(traces), band_pass_taps(ica.taps, ica.band, ica.rate_hz)))
        self._unmixing = fast_ica(filtered, self._unmixing if ica.warm_start else None)
        if not len(self._unmixing):
            return NOTHING
        components = self._unmixing @ filtered
        periodic = like_green(components[ica.spectrum(components).purest()], filtered)
        smooth = settled_fir(periodic, np.full(ica.smoothing, 1 / ica.smoothing))
        windows = latest_windows(smooth, round(ica.window_s * ica.rate_hz), ica.rate_hz, ica.steps_per_s)
        rates = [self._adaptive_filter(bpm) for bpm in ica.spectrum(windows).strongest_bpm().tolist()]
        return Finding(rates[-1], smooth, delay_s=(ica.taps + ica.smoothing - 2) / 2 / ica.rate_hz)
