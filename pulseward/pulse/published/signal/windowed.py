"""What the published methods share: a sliding window of colours, sampled at the rate of the paper's camera."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pulseward.batches import Samples
from pulseward.errors import PulsewardError
from pulseward.pulse.method import Estimate, Estimator, Method
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.signal.filters import Band, band_limit
from pulseward.pulse.published.signal.spectra import Spectrum
from pulseward.pulse.published.signal.traces import FLAT, frame_rate_hz, resample
from pulseward.records import Floats, Status, Waveform

FULL_SLACK_S = 0.11  # a window counts as full this much early: one frame of the slowest camera
LONGEST_INTERVAL_S = 0.25  # between two frames; a longer one is a gap
MOST_MISSING = 1 / 3  # the share of a window that may lie in gaps
FEWEST_BINS = 3  # in the band
WAVEFORM_S = 10.0
WAVEFORM_HZ = 20.0
CONFIDENCE_SPAN_S = 120  # traces are padded to this for the confidence, which gives bins of half a beat a minute


def lowest_bpm(default: float) -> float:
    return parameter(default, "The lowest rate that is looked for.", 20, 300)


def highest_bpm(default: float) -> float:
    return parameter(default, "The highest rate that is looked for.", 20, 300)


def window_length_s(default: float) -> float:
    return parameter(default, "The length of the window whose spectrum is taken.", 2, 120)


def sampling_hz(default: float) -> float:
    return parameter(default, "The paper's frame rate, to which any camera's traces are resampled.", 10, 300)


def fft_length(default: int) -> int:
    return parameter(default, "The length of the FFT. A shorter window is padded with zeros.", 32, 2**16)


def detection_interval_s(default: float) -> float:
    return parameter(default, "The time between detections of a known face. 0: every frame, up to 30 a second.", 0, 0.5)


@dataclass(frozen=True, eq=False)
class Finding:
    """A rate, or None if the method gives none, and the pulse signal from which it was read."""

    bpm: float | None
    pulse: Floats
    delay_s: float = 0.0  # by which a filter holds the pulse signal back


NOTHING = Finding(None, np.zeros(0))

Finder: TypeAlias = Callable[[Floats], Finding]
"""Is called once a second with (channels, samples): the method's `needed` samples, and up to a second before them."""


@dataclass(frozen=True)
class Sampling:
    rate_hz: float
    needed: int  # samples
    fft_points: int

    @property
    def needed_s(self) -> float:
        return self.needed / self.rate_hz

    @property
    def bin_bpm(self) -> float:
        return 60 * self.rate_hz / self.fft_points


@dataclass(frozen=True)
class WindowMethod(Method):
    """A method that reads the rate off the spectrum of a sliding window."""

    low_bpm: float
    high_bpm: float

    def __post_init__(self) -> None:
        if self.low_bpm >= self.high_bpm:
            raise PulsewardError(f"low_bpm ({self.low_bpm:g}) must be below high_bpm ({self.high_bpm:g}).")
        if self.high_bpm - self.low_bpm < FEWEST_BINS * self.sampling.bin_bpm:
            raise PulsewardError(
                f"the FFT's bins are {self.sampling.bin_bpm:.3g} bpm wide, so fewer than {FEWEST_BINS} lie between "
                "low_bpm and high_bpm. Widen the band, or use more points."
            )

    @property
    @abstractmethod
    def sampling(self) -> Sampling: ...

    @abstractmethod
    def finder(self) -> Finder:
        """A finder with no history. It can be pickled."""

    @property
    def band(self) -> Band:
        return self.low_bpm, self.high_bpm

    @property
    def span_s(self) -> float:
        return self.sampling.needed_s

    def spectrum(self, traces: Floats) -> Spectrum:
        return Spectrum.of(traces, self.sampling.rate_hz, self.band, self.sampling.fft_points)

    def estimator(self) -> Estimator:
        return WindowEstimator(self)


class ColourBuffer:
    """The recent colours of one view, with their capture times."""

    def __init__(self, method: WindowMethod) -> None:
        self._sampling, self._high_bpm = method.sampling, method.high_bpm
        self.times_s: Floats = np.zeros(0)
        self._traces: Floats = np.zeros((0, 0))

    def add(self, times_s: Floats, traces: Floats) -> None:
        """Append (channels, frames). What was held from `times_s[0]` on is replaced."""
        first, end = np.searchsorted(self.times_s, (times_s[-1] - self._sampling.needed_s - 1, times_s[0]))
        kept = slice(max(first - 1, 0), end)  # with one frame to spare, from which a gap at the start is bridged
        self._traces = np.hstack([self._traces[:, kept], traces]) if end else traces
        self.times_s = np.concatenate([self.times_s[kept], times_s])

    def fault(self) -> Status | None:
        """Why no rate can be read from it."""
        needed_s = self._sampling.needed_s
        if len(self.times_s) > 1 and 30 * frame_rate_hz(self.times_s) < self._high_bpm:
            return Status.LOW_FRAME_RATE
        if not len(self.times_s) or self.times_s[-1] - self.times_s[0] < needed_s - FULL_SLACK_S:
            return Status.WARMING_UP
        intervals_s = np.diff(np.maximum(self.times_s, self.times_s[-1] - needed_s))
        return Status.HIDDEN if intervals_s[intervals_s > LONGEST_INTERVAL_S].sum() > MOST_MISSING * needed_s else None

    def even(self) -> Floats:
        """What a `Finder` takes."""
        rate_hz, needed = self._sampling.rate_hz, self._sampling.needed
        held = int((self.times_s[-1] - self.times_s[0]) * rate_hz)
        return resample(self.times_s, self._traces, rate_hz, min(max(held, needed), needed + round(rate_hz)))


class WindowEstimator:
    """Runs a method's finder on one view.

    The papers give no confidence. Here it is the share of the pulse signal's power in the band that lies within
    5 bpm of the rate: a measure of how clear the peak is, and not a probability.
    """

    def __init__(self, method: WindowMethod) -> None:
        self.window = ColourBuffer(method)
        self._method = method
        self._find = method.finder()

    def step(self, second: int, samples: Samples) -> Estimate:
        self.window.add(samples.times_s, samples.colours[:, 0].T)
        return self.estimate()

    def estimate(self) -> Estimate:
        if fault := self.window.fault():
            self._find = self._method.finder()
            return Estimate(fault)
        traces = self.window.even()
        found = self._find(traces) if traces.std(axis=1).max() > FLAT else NOTHING
        if found.bpm is None or not found.pulse.any():
            return Estimate(Status.NO_PULSE)
        rate_hz, band = self._method.sampling.rate_hz, self._method.band
        wave = band_limit(found.pulse, band, rate_hz)
        confidence = Spectrum.of(wave, rate_hz, band, round(CONFIDENCE_SPAN_S * rate_hz)).share_near(found.bpm)
        count = int(min(len(wave) / rate_hz, WAVEFORM_S) * WAVEFORM_HZ)
        shown = np.interp(np.arange(1 - count, 1) / WAVEFORM_HZ, np.arange(1 - len(wave), 1) / rate_hz, wave)
        waveform = Waveform(float(self.window.times_s[-1]) - found.delay_s, WAVEFORM_HZ, shown)
        return Estimate(Status.OK, found.bpm, float(confidence), waveform)
