"""Chapter 4 of the thesis: tracked micro-regions > normalisation and mixture > DFT > clustering > as HR-NF."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from pulseward.batches import Samples
from pulseward.pulse.clustering import largest_cluster
from pulseward.pulse.method import Estimate, Estimator, Sampler
from pulseward.pulse.methods.hr_nf import NoiseFiltering
from pulseward.pulse.parameters import parameter
from pulseward.pulse.spectra import Spectrum
from pulseward.pulse.traces import normalise, resample
from pulseward.pulse.windowed import (
    WindowEstimator,
    detection_interval_s,
)
from pulseward.records import Floats, Status

if TYPE_CHECKING:
    from pulseward.vision.detection import Detector

CLUSTER_PADDING = 4  # a block's traces are padded to this many times their length before they are compared


@dataclass(frozen=True)
class HrMrt(NoiseFiltering):
    summary = "HR-NF on the largest cluster of small regions of skin, each tracked on its own."

    block_s: int = parameter(10, "The time after which the regions are drawn anew.", 2, 60)
    skin: Literal["histogram", "rgb", "hsv", "ycbcr", "cielab"] = parameter(
        "histogram", "A colour histogram of the face against its surroundings, or thresholds in a colour space."
    )
    face_box: bool = parameter(True, "Keep only the skin in 80 % of the box's width. Otherwise, all near the face.")
    skin_share: float = parameter(0.8, "A region with a smaller share of skin is ignored.", 0.01, 1)
    bilateral_px: int = parameter(11, "The width of the bilateral filter.", 1, 31)
    bilateral_space: float = parameter(3.0, "Its sigma for distance, in pixels.", 0.1, 30)
    bilateral_colour: float = parameter(0.06, "Its sigma for colour, as a share of full scale.", 0.001, 1)
    gradient_px: int = parameter(6, "The width over which the gradient is smoothed. More gives larger regions.", 1, 50)
    points: int = parameter(12, "The most points that are tracked in a region.", 3, 50)
    polynomial_order: int = parameter(3, "The order of the polynomial that smooths each point's path.", 0, 6)
    affine: Literal["rigid", "full"] = parameter("full", "A region moves, turns and scales; if full, it shears too.")
    area_ratio: float = parameter(2.0, "A region whose area grows or shrinks by more is dropped.", 1.01, 100)
    join_distance: float = parameter(-2 * math.log(0.42), "d_in: a region this near joins a cluster.", 0, 100)
    leave_distance: float = parameter(-2 * math.log(0.4), "d_out: a region further away leaves it.", 0, 100)
    seed: int = parameter(0, "Seeds the choice of the clusters' first centres.", 0)
    detect_every_s: float = detection_interval_s(0.1)

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.vision.blocks import BlockSampler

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
