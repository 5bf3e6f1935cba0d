"""Neural detector > mean brightness > less its mean > band-pass > still-picture check > padded FFT > peak."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from pulseward.errors import PulsewardError
from pulseward.pulse.method import Sampler
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.camera.areas import FOREHEAD, UNDER_EYES, WHOLE_BOX
from pulseward.pulse.published.signal.filters import band_pass_taps, settled_fir
from pulseward.pulse.published.signal.spectra import Spectrum
from pulseward.pulse.published.signal.traces import centre
from pulseward.pulse.published.signal.windowed import (
    FEWEST_BINS,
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
)
from pulseward.records import Floats

if TYPE_CHECKING:
    from pulseward.detectors.detector import Detector

LUMA = np.array([0.299, 0.587, 0.114])
FILTER_S = 2.0
AREAS = {"box": (WHOLE_BOX,), "skin": (FOREHEAD, *UNDER_EYES)}


@dataclass(frozen=True)
class Brightness(WindowMethod):
    summary = "The brightness of a neural detector's box, in a short FFT, with a check for still pictures."

    low_bpm: float = lowest_bpm(45.0)
    high_bpm: float = highest_bpm(180.0)
    area: Literal["box", "skin"] = parameter("box", "The whole box, or the forehead and the areas under the eyes.")
    points: int = parameter(128, "The samples in the window. The paper tries 128 and 256.", 64, 4096)
    high_pass_bpm: float = parameter(42.0, "The cut-off of the high-pass filter.", 0, 120)
    still_ratio: float = parameter(2.0, "A peak under this multiple of the band's mean is a still picture's.", 0, 100)
    rate_hz: float = sampling_hz(30.0)
    detect_every_s: float = detection_interval_s(0.0)
    fft_points: int = fft_length(4096)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.high_bpm - self.low_bpm < FEWEST_BINS * 60 * self.rate_hz / self.points:
            raise PulsewardError(
                f"the check for still pictures needs {FEWEST_BINS} of the window's bins between low_bpm and high_bpm. "
                "Widen the band, or use more points."
            )
        if self.high_pass_bpm >= self.high_bpm:
            raise PulsewardError("high_pass_bpm must be below high_bpm.")

    @property
    def taps(self) -> Floats:
        return band_pass_taps(round(FILTER_S * self.rate_hz) | 1, (self.high_pass_bpm, self.high_bpm), self.rate_hz)

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.rate_hz, self.points + len(self.taps) - 1, max(self.points, self.fft_points))

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.camera.area_sampler import detected_areas

        return detected_areas(detector, self.detect_every_s, *AREAS[self.area])

    def finder(self) -> Finder:
        return self._find

    def _find(self, traces: Floats) -> Finding:
        brightness = LUMA @ traces if len(traces) == len(LUMA) else traces[0]
        filtered = settled_fir(centre(brightness), self.taps)[-self.points :]
        unpadded = Spectrum.of(filtered, self.rate_hz, self.band, self.points).magnitude
        if unpadded.max() < self.still_ratio * unpadded.mean():
            return NOTHING
        return Finding(float(self.spectrum(filtered).strongest_bpm()), filtered, delay_s=FILTER_S / 2)
