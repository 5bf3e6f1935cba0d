"""Chapter 4 of the thesis: tracked micro-regions > normalisation and mixture > DFT > clustering > as HR-NF."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pulseward.batches import Samples
from pulseward.pulse.method import Estimate, Estimator, Sampler
from pulseward.pulse.published.hr_mrt.clustering import distance_scale, largest_cluster
from pulseward.pulse.published.hr_mrt.parameters import HrMrtParameters
from pulseward.pulse.published.signal.spectra import Spectrum
from pulseward.pulse.published.signal.traces import frame_rate_hz, normalise, resample
from pulseward.pulse.published.signal.windowed import WindowEstimator
from pulseward.records import Floats, Status

if TYPE_CHECKING:
    from pulseward.detectors.detector import Detector

CLUSTER_PADDING = 4  # a block's traces are padded to this many times their length before they are compared
MOST_UNTRACKED = 0.75  # the share of a window that may lie between blocks, as the head turned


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
        scale = self.similarity_sigma**2 or distance_scale(spectra)
        return largest_cluster(spectra, scale * self.join_distance, scale * self.leave_distance, self.seed)


class _Estimator:
    """Clusters the present block anew every second, on as much of it as there is. Earlier blocks stay as they ended."""

    def __init__(self, method: HrMrt) -> None:
        self._method = method
        self._noise_filtering = WindowEstimator(method)
        self._block: list[Samples] = []
        self._last_second: int | None = None
        self._untracked: list[tuple[float, float]] = []  # the start and end of each pause between blocks, in seconds

    def step(self, second: int, samples: Samples) -> Estimate:
        if self._last_second == second - 1 and samples.epoch != self._block[-1].epoch and self._block[-1].colours.size:
            self._fill_pause(samples)
        self._last_second = second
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
        estimate = self._noise_filtering.estimate()
        if estimate.status is Status.OK and self._untracked_share(float(times_s[-1])) > MOST_UNTRACKED:
            estimate = Estimate(Status.MOVING)
        return replace(estimate, kept=tuple(kept.tolist()))

    def _fill_pause(self, next_block: Samples) -> None:
        """The face was in view between the two blocks, so this is no gap. It gets the traces' mean, which is 0."""
        window = self._noise_filtering.window
        if not (rate_hz := frame_rate_hz(window.times_s)):
            return
        start_s, end_s = float(window.times_s[-1]), float(next_block.times_s[0])
        times_s = np.linspace(start_s, end_s, round((end_s - start_s) * rate_hz) + 1)[1:-1]
        if len(times_s):
            window.add(times_s, np.zeros((next_block.colours.shape[2], len(times_s))))
            self._untracked = [pause for pause in self._untracked if pause[1] > window.times_s[0]] + [(start_s, end_s)]

    def _untracked_share(self, now_s: float) -> float:
        window_s = self._method.window_s
        return sum(max(end_s - max(start_s, now_s - window_s), 0) for start_s, end_s in self._untracked) / window_s
