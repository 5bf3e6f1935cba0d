"""The default method: micro-region clustering, made causal and cheap, with a calibrated confidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from pulseward.pulse.default.estimator.spectra import WINDOW_S
from pulseward.pulse.method import Combiner, Estimator, Method, Sampler
from pulseward.pulse.parameters import parameter
from pulseward.records import Box

if TYPE_CHECKING:
    from pulseward.detectors.detector import Detector
    from pulseward.pulse.default.camera.sampler import SkinSampler


@dataclass(frozen=True)
class Default(Method):
    summary = "Clustered micro-regions of skin, adaptive colour mixing, and a rate only when it is likely right."
    min_confidence = 0.8
    skips_spare = True

    clustering: bool = parameter(True, "Weigh micro-regions by their agreement; when off, by their area of skin.")
    pulse_red: float = parameter(0.4, "The pulse's strength in red against green, in this camera.", 0, 2)
    pulse_blue: float = parameter(0.6, "The pulse's strength in blue against green, in this camera.", 0, 2)

    @property
    def span_s(self) -> float:
        return WINDOW_S

    def sampler(self, detector: Detector) -> Sampler:
        from pulseward.pulse.default.camera.sampler import SkinSampler

        return SkinSampler(detector)

    def set_frugal(self, sampler: Sampler, frugal: bool) -> None:
        cast("SkinSampler", sampler).frugal = frugal

    def aim(self, sampler: Sampler, bodies: Sequence[Box]) -> None:
        cast("SkinSampler", sampler).tracker.targets = bodies

    def drain_hints(self, sampler: Sampler) -> Sequence[Box]:
        tracker = cast("SkinSampler", sampler).tracker
        hints, tracker.hints = tracker.hints, []
        return hints

    def estimator(self) -> Estimator:
        from pulseward.pulse.default.estimator.view import ViewEstimator  # a camera never needs it

        return ViewEstimator((self.pulse_red, 1.0, self.pulse_blue), self.clustering)

    def combiner(self) -> Combiner:
        from pulseward.pulse.default.estimator.pooling import ViewPool

        return ViewPool()
