"""Chapter 4 of the thesis: tracked micro-regions > normalisation and mixture > DFT > clustering > as HR-NF."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pulseward.batches import Samples
from pulseward.pulse.method import Estimate, Estimator, Sampler
from pulseward.pulse.published.hr_mrt.clustering import largest_cluster
from pulseward.pulse.published.hr_mrt.parameters import HrMrtParameters
from pulseward.pulse.published.signal.spectra import Spectrum
from pulseward.pulse.published.signal.traces import normalise, resample
from pulseward.pulse.published.signal.windowed import (
    WindowEstimator,
)
from pulseward.records import Floats, Status

if TYPE_CHECKING:
    from pulseward.detectors.detector import Detector

CLUSTER_PADDING = 4  # a block's traces are padded to this many times their length before they are compared


@dataclass(frozen=True)
class HrMrt(HrMrtParameters):
    summary = "HR-NF on the largest cluster of small regions of skin, each tracked on its own."

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.published.hr_mrt.blocks import BlockSampler

        return BlockSampler(detector, self)

    def estimator(self) -> Estimator:
        return _Estimator(self)

    def agreeing(self, times_s: Floats, normalised: Floats) -> list[int]:
        """The largest cluster among regions whose traces are (regions, channels, frames)."""
        count = max(round((times_s[-1] - times_s[0]) * self.rate_hz), 1)
        pulses = resample(times_s, self.mix(normalised), self.rate_hz, count)
        points = CLUSTER_PADDING * max(count, round(self.rate_hz))
        spectra = Spectrum.of(pulses, self.rate_hz, self.band, points).magnitude
        if not spectra.size:
            return list(range(len(normalised)))
        return largest_cluster(spectra, self.join_distance, self.leave_distance, self.seed)


class _Estimator:
    """Clusters the present block anew every second, on as much of it as there is. Earlier blocks stay as they ended."""

    def __init__(self, method: HrMrt) -> None:
        self._method = method
        self._noise_filtering = WindowEstimator(method)
        self._block: list[Samples] = []

    def step(self, second: int, samples: Samples) -> Estimate:
        self._block = [*(earlier for earlier in self._block if earlier.epoch == samples.epoch), samples]
        assert samples.weights is not None
        tracked = np.flatnonzero(samples.weights[-1])
        if not len(tracked):
            return Estimate(Status.MOVING if samples.weights.size else Status.HIDDEN)
        times_s = np.concatenate([part.times_s for part in self._block])
        colours = np.concatenate([part.colours[:, tracked] for part in self._block], dtype=float)
        normalised = normalise(colours.transpose(1, 2, 0))
        cluster = self._method.agreeing(times_s, normalised)
        self._noise_filtering.window.add(times_s, normalised[cluster].mean(axis=0))
        kept = np.isin(np.arange(samples.colours.shape[1]), tracked[cluster])
        return replace(self._noise_filtering.estimate(), kept=tuple(kept.tolist()))
