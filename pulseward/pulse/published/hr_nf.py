"""Chapter 3 of the thesis: box > normalisation > fixed mixture > DFT > adaptive and derivative filters > peak."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pulseward.errors import PulsewardError
from pulseward.pulse.method import Sampler
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.camera.areas import middle
from pulseward.pulse.published.signal.peak_rules import AdaptiveMask, NearestHighPeak
from pulseward.pulse.published.signal.spectra import Spectrum
from pulseward.pulse.published.signal.traces import latest_windows, normalise
from pulseward.pulse.published.signal.windowed import (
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

DERIVATIVE_BPM, DERIVATIVE_GAIN = (20, 150), (0.2, 1.0)  # figure 3.4


@dataclass(frozen=True)
class NoiseFiltering(WindowMethod):
    """The thesis's way from colour traces to a rate, which HR-NF and HR-MRT share."""

    detector = "haar"

    low_bpm: float = lowest_bpm(30.0)
    high_bpm: float = highest_bpm(240.0)
    window_s: float = window_length_s(30.0)
    mixture: tuple[float, float, float] = parameter(
        (-0.0244, 0.4956, -0.4897), "The weights of red, green and blue. `--calibrate` finds a camera's own.", -1, 1
    )
    adaptive_filter: bool = parameter(True, "Multiply each spectrum by the two before it, blurred.")
    blur_bpm: float = parameter(2.0, "Half the base of the triangle that blurs them.", 0.1, 30)
    derivative_filter: bool = parameter(True, "Weigh the spectrum from 0.2 at 20 bpm to 1 at 150 bpm.")
    jump_bpm: float = parameter(12.0, "After a larger jump, a high peak near the last rate is preferred.", 1, 300)
    peaks: int = parameter(4, "How many of the highest peaks are then considered.", 1, 100)
    steps_per_s: int = parameter(2, "The windows in a second.", 1, 30)
    rate_hz: float = sampling_hz(60.0)
    fft_points: int = fft_length(2**14)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(self.mixture):
            raise PulsewardError("mixture needs a weight other than 0.")

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.rate_hz, round(self.window_s * self.rate_hz), self.fft_points)

    def finder(self) -> Finder:
        return partial(self._find, AdaptiveMask(self.blur_bpm), NearestHighPeak(self.peaks, self.jump_bpm))

    def mix(self, normalised: Floats) -> Floats:
        """Equation 3.1, on (..., channels, samples). A mono camera's one channel is taken as it is."""
        weights = self.mixture if normalised.shape[-2] == len(self.mixture) else (1.0,)
        return np.array(weights) @ normalised

    def _find(self, adaptive_mask: AdaptiveMask, peak_rule: NearestHighPeak, traces: Floats) -> Finding:
        pulses = self.mix(normalise(latest_windows(traces, self.sampling.needed, self.rate_hz, self.steps_per_s)))
        for spectrum in map(self.spectrum, pulses):
            if self.adaptive_filter:
                spectrum = adaptive_mask(spectrum)
            gain = np.interp(spectrum.bpm, DERIVATIVE_BPM, DERIVATIVE_GAIN) if self.derivative_filter else 1
            bpm = peak_rule(Spectrum(spectrum.bpm, gain * spectrum.magnitude).peaks_bpm())
        return Finding(bpm, pulses[-1])


@dataclass(frozen=True)
class HrNf(NoiseFiltering):
    summary = "A fixed mixture of the box's colours, with filters that favour a steady peak."

    box_width: float = parameter(0.6, "The share of the box's width that counts.", 0.1, 1)
    detect_every_s: float = detection_interval_s(0.0)

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.camera.area_sampler import detected_areas

        return detected_areas(detector, self.detect_every_s, middle(self.box_width))
