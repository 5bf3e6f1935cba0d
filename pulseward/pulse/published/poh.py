"""Poh, McDuff and Picard (2010), as in section 2.3.2 of the thesis: box > normalisation > JADE > DFT > peak."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from pulseward.pulse.method import Sampler
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.camera.areas import middle
from pulseward.pulse.published.signal.peak_rules import HighestNearPeak
from pulseward.pulse.published.signal.separation import jade, like_green
from pulseward.pulse.published.signal.traces import normalise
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
class Poh(WindowMethod):
    summary = "JADE on the colours of 60 % of the box; a rate stays within 12 bpm of the one before."
    detector = "haar"

    low_bpm: float = lowest_bpm(45.0)
    high_bpm: float = highest_bpm(240.0)
    window_s: float = window_length_s(30.0)
    box_width: float = parameter(0.6, "The share of the box's width that counts.", 0.1, 1)
    jump_bpm: float = parameter(12.0, "A peak further than this from the last rate is passed over.", 1, 300)
    rate_hz: float = sampling_hz(60.0)
    fft_points: int = fft_length(2**14)
    detect_every_s: float = detection_interval_s(0.0)

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.rate_hz, round(self.window_s * self.rate_hz), self.fft_points)

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.camera.area_sampler import detected_areas

        return detected_areas(detector, self.detect_every_s, middle(self.box_width))

    def finder(self) -> Finder:
        return partial(self._find, HighestNearPeak(self.jump_bpm))

    def pulse_weights(self, normalised: Floats) -> Floats | None:
        """The channels' weights in the independent component that has the highest peak in the band."""
        unmixing = jade(normalised)
        return unmixing[self.spectrum(unmixing @ normalised).highest()] if len(unmixing) else None

    def _find(self, history_rule: HighestNearPeak, traces: Floats) -> Finding:
        window = normalise(traces[:, -self.sampling.needed :])
        if (weights := self.pulse_weights(window)) is None:
            return NOTHING
        pulse = like_green(weights @ window, window)
        return Finding(history_rule(self.spectrum(pulse).peaks_bpm()), pulse)
