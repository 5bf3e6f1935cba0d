"""One view, second by second: window, evidence, belief, gate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pulseward.batches import Samples
from pulseward.pulse.default.estimator import causes
from pulseward.pulse.default.estimator.evidence import Analyser, Evidence
from pulseward.pulse.default.estimator.gate import confidence
from pulseward.pulse.default.estimator.rate_filter import Candidate, RateFilter
from pulseward.pulse.default.estimator.spectra import RATE_HZ
from pulseward.pulse.default.estimator.window import WindowBuffer
from pulseward.pulse.method import Estimate
from pulseward.records import Status, Waveform

FORGET_S = 5  # a belief that has had no evidence for this long says nothing any more
KEPT_WEIGHT = 0.2  # a region with less than this share of the best one's weight is shown as left out
CLEAR = 0.7  # the confidence from which a wave may be compared with another camera's


@dataclass(frozen=True, eq=False)
class Findings:
    """What a view hands to the pooling of views."""

    evidence: Evidence
    belief: RateFilter
    candidate: Candidate


class ViewEstimator:
    def __init__(self, pulse_colour: Sequence[float], clustering: bool) -> None:
        self._analysers = {3: Analyser(pulse_colour, clustering), 1: Analyser((1.0,), clustering)}
        self._history = WindowBuffer()
        self._belief, self._believed = RateFilter(), 0

    def step(self, second: int, samples: Samples) -> Estimate:
        window = self._history.add(second, samples)
        if obstacle := causes.obstacle(samples, window):
            return Estimate(obstacle)
        analysis = self._analysers[window.colours.shape[2]].analyse(window)
        cause = causes.likeliest_cause(samples, window, analysis)
        kept = tuple((analysis.region_weights > KEPT_WEIGHT * analysis.region_weights.max()).tolist())
        if causes.is_stale(analysis):
            return Estimate(cause, kept=kept)
        if second - self._believed > FORGET_S:
            self._belief = RateFilter()
        self._believed = second
        candidate = self._belief.update(analysis.evidence)
        chance = confidence(candidate)
        if candidate.changing:
            cause = Status.CHANGING
        wave = Waveform(second - 1 / RATE_HZ, RATE_HZ, analysis.wave, candidate.bpm if chance >= CLEAR else None)
        findings = Findings(analysis.evidence, self._belief, candidate)
        return Estimate(Status.OK, candidate.bpm, chance, wave, kept, findings, cause)
