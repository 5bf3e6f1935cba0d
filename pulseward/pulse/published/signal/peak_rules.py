"""The papers' rules that judge a rate, or a spectrum, by the ones before it."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from pulseward.pulse.published.signal.spectra import Spectrum


class WeightedMean:
    """HR1 of the green paper, equation 2: the mean of recent rates, in which an outlier counts by `weight`."""

    def __init__(self, count: int, outlier_bpm: float, weight: float) -> None:
        self._recent: deque[float] = deque(maxlen=count)
        self._outlier_bpm, self._weight = outlier_bpm, weight
        self._mean: float | None = None

    def __call__(self, bpm: float) -> float:
        if self._mean is not None and abs(bpm - self._mean) > self._outlier_bpm:
            bpm = self._weight * bpm + (1 - self._weight) * self._mean
        self._recent.append(bpm)
        self._mean = fmean(self._recent)
        return self._mean


class JumpAverage:
    """The ICA paper's adaptive filter, equations 6 and 7: after a jump, the mean of the last rates."""

    def __init__(self, count: int, jump_bpm: float) -> None:
        self._recent: deque[float] = deque(maxlen=count)
        self._jump_bpm = jump_bpm

    def __call__(self, bpm: float) -> float:
        jumped = bool(self._recent) and abs(bpm - self._recent[-1]) > self._jump_bpm
        self._recent.append(bpm)
        return fmean(self._recent) if jumped else bpm


class HighestNearPeak:
    """Poh's rule: the highest peak near the last rate. None if there is none; the last rate then stands."""

    def __init__(self, jump_bpm: float) -> None:
        self._jump_bpm = jump_bpm
        self._last: float | None = None

    def __call__(self, peaks_bpm: Sequence[float]) -> float | None:
        near = [bpm for bpm in peaks_bpm if self._last is None or abs(bpm - self._last) <= self._jump_bpm]
        if not near:
            return None
        self._last = near[0]
        return self._last


class NearestHighPeak:
    """HR-NF's rule: after a jump, the one of the `count` highest peaks that is nearest to the last rate, if near."""

    def __init__(self, count: int, jump_bpm: float) -> None:
        self._count, self._jump_bpm = count, jump_bpm
        self._last: float | None = None

    def __call__(self, peaks_bpm: Sequence[float]) -> float:
        last, self._last = self._last, peaks_bpm[0]
        if last is not None and abs(peaks_bpm[0] - last) > self._jump_bpm:
            nearest = min(peaks_bpm[: self._count], key=lambda bpm: abs(bpm - last))
            if abs(nearest - last) < self._jump_bpm:
                self._last = nearest
        return self._last


class AdaptiveMask:
    """Thesis equations 3.3 and 3.4: multiplies a spectrum by the two before it, blurred once and twice."""

    def __init__(self, blur_bpm: float) -> None:
        self._blur_bpm = blur_bpm
        self._earlier: list[Spectrum] = []

    def __call__(self, spectrum: Spectrum) -> Spectrum:
        masked = spectrum.magnitude
        for earlier in self._earlier:
            masked = masked * earlier.magnitude
        self._earlier = [self._blur(kept) for kept in [spectrum, *self._earlier[:1]]]
        return Spectrum(spectrum.bpm, masked)

    def _blur(self, spectrum: Spectrum) -> Spectrum:
        bin_bpm = spectrum.bpm[1] - spectrum.bpm[0]
        reach = int(self._blur_bpm / bin_bpm)
        triangle = 1 - np.abs(np.arange(-reach, reach + 1)) * bin_bpm / self._blur_bpm
        blurred = np.convolve(spectrum.magnitude, triangle / triangle.sum())
        return Spectrum(spectrum.bpm, blurred[reach : reach + len(spectrum.bpm)])
