"""Stabilised box > mean colours > PCA > Hann window > FFT > the component with the best SNR > its peak."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pulseward.errors import PulsewardError
from pulseward.pulse.method import Sampler
from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.camera.areas import middle
from pulseward.pulse.published.signal.separation import like_green, pca
from pulseward.pulse.published.signal.traces import centre, normalise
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
class Pca(WindowMethod):
    summary = "The principal component of a stabilised box's colours that has the best signal-to-noise ratio."
    detector = "haar"

    low_bpm: float = lowest_bpm(40.0)
    high_bpm: float = highest_bpm(140.0)
    window_s: float = window_length_s(10.0)
    least_move_px: float = parameter(5.0, "The stabiliser ignores smaller moves of the box.", 0, 1000)
    most_move_px: float = parameter(300.0, "The stabiliser ignores larger moves of the box.", 0, 10_000)
    remove_steps: bool = parameter(True, "Keep the traces continuous when the box moves. The paper does not.")
    area: tuple[float, float] = parameter((0.55, 0.8), "The shares of the box's width and height that count.", 0.1, 1)
    rate_hz: float = sampling_hz(26.7)
    fft_points: int = fft_length(1024)
    detect_every_s: float = detection_interval_s(0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.least_move_px >= self.most_move_px:
            raise PulsewardError("least_move_px must be below most_move_px, or the box could never move.")

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.rate_hz, round(self.window_s * self.rate_hz), self.fft_points)

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.camera.area_sampler import AreaSampler
        from pulseward.pulse.published.camera.face_tracks import FaceTracks
        from pulseward.pulse.published.camera.followers import DetectedBox

        stabiliser = partial(DetectedBox, least_move_px=self.least_move_px, most_move_px=self.most_move_px)
        faces = FaceTracks(detector, stabiliser, self.detect_every_s)
        return AreaSampler(faces, [middle(*self.area)], self.remove_steps)

    def finder(self) -> Finder:
        return self._find

    def _find(self, traces: Floats) -> Finding:
        window = centre(traces[:, -self.sampling.needed :])
        components = pca(window) @ window
        if not len(components):
            return NOTHING
        # At equal power, the highest peak in the band is the best ratio of a peak to all else in its component.
        spectra = self.spectrum(normalise(components * np.hanning(window.shape[1])))
        best = spectra.highest()
        return Finding(spectra[best].peaks_bpm()[0], like_green(components[best], window))
