"""One view, second by second: window, evidence, rate filter, gate, beats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pulseward.batches import Samples
from pulseward.pulse.default.estimator import causes
from pulseward.pulse.default.estimator.analysis import Analyser
from pulseward.pulse.default.estimator.beats.finder import BeatFinder, Rate
from pulseward.pulse.default.estimator.evidence import Evidence
from pulseward.pulse.default.estimator.gate import confidence
from pulseward.pulse.default.estimator.rate_filter import Candidate, RateFilter
from pulseward.pulse.default.estimator.spectra import RATE_HZ
from pulseward.pulse.default.estimator.window import WindowBuffer
from pulseward.pulse.method import Estimate
from pulseward.records import Status, Waveform

FORGET_S = 8  # a rate filter that has had no evidence for this long says nothing any more
KEPT_WEIGHT = 0.2  # a region with less than this share of the best one's weight is shown as left out
CLEAR = 0.7  # the confidence from which a wave may be compared with another camera's
BEYOND_DOUBT = 0.95  # and from which the pulse's colour is learnt


@dataclass(frozen=True, eq=False)
class Findings:
    """What a view hands to the pooling of views."""

    evidence: Evidence
    rate_filter: RateFilter
    candidate: Candidate
    counted: bool  # the heart is too irregular for a spectrum, and the view's rate is a count of beats


class ViewEstimator:
    def __init__(self, pulse_colour: Sequence[float], clustering: bool) -> None:
        self._analysers = {3: Analyser(pulse_colour, clustering), 1: Analyser((1.0,), clustering)}
        self._buffer = WindowBuffer()
        self._bpm: float | None = None
        self._filter, self._beats, self._filtered_second = RateFilter(), BeatFinder(), 0

    def step(self, second: int, samples: Samples) -> Estimate:
        window = self._buffer.add(second, samples)
        if obstacle := causes.obstacle(samples, window):
            return Estimate(obstacle)
        analyser = self._analysers[len(window.colours)]
        analysis = analyser.analyse(window, self._bpm)
        cause = causes.likeliest_cause(samples, window, analysis)
        kept = tuple((analysis.region_weights > KEPT_WEIGHT * analysis.region_weights.max()).tolist())
        if causes.is_stale(analysis):
            return Estimate(cause, kept=kept)
        if second - self._filtered_second > FORGET_S:
            self._filter, self._beats = RateFilter(), BeatFinder()
        self._filtered_second = second
        candidate = self._filter.update(second, analysis.evidence)
        chance, self._bpm = confidence(candidate), candidate.bpm
        if chance >= BEYOND_DOUBT:
            analyser.colour.learn(analysis.colours, candidate.bpm)
        spectral = Rate(candidate.bpm, chance, candidate.window_s)
        waits_s = samples.times_s[1:] - samples.times_s[:-1]
        wait_s = float(waits_s @ waits_s / waits_s.sum())  # the mean of the one that a beat falls into
        rate, beats = self._beats.step(second, analysis.slope, analysis.weighting, spectral, wait_s)
        counted = rate is not spectral
        cause = Status.UNEVEN_BEATS if counted else Status.CHANGING if candidate.changing else cause
        wave = Waveform(second - 1 / RATE_HZ, RATE_HZ, analysis.wave, rate.bpm if rate.confidence >= CLEAR else None)
        findings = Findings(analysis.evidence, self._filter, candidate, counted)
        bpm = rate.bpm if rate.confidence else None
        return Estimate(Status.OK, bpm, rate.confidence, wave, kept, findings, cause, rate.window_s, beats)
