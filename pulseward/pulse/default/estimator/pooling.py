"""Several views of one subject become one estimate."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pulseward.pulse.default.estimator.evidence import pool
from pulseward.pulse.default.estimator.gate import confidence
from pulseward.pulse.default.estimator.rate_filter import RIVAL_BPM, RateFilter
from pulseward.pulse.default.estimator.spectra import BPM
from pulseward.pulse.default.estimator.view import Findings
from pulseward.pulse.method import BestView, Estimate
from pulseward.records import Status

SURE = 0.95  # two views that are each this sure, of different rates, do not show the same heart
LEAST_SNR = 1.0  # added to each view's quality, so that views count alike while all are weak


class ViewPool:
    """While there are several views it keeps a rate filter of its own, which starts as the best view's."""

    def __init__(self) -> None:
        self._filter: RateFilter | None = None
        self._bpm, self._second = 0.0, 0

    def combine(self, second: int, estimates: Sequence[Estimate]) -> tuple[int, Estimate]:
        best, estimate = BestView().combine(second, estimates)
        views = {index: one.evidence for index, one in enumerate(estimates) if isinstance(one.evidence, Findings)}
        if len(views) < 2:
            return best, estimate
        sure = [one.bpm for one in estimates if one.bpm and one.confidence >= SURE]
        if sure and max(sure) - min(sure) > RIVAL_BPM:
            return best, Estimate(Status.VIEWS_DISAGREE)
        if counted := [index for index, view in views.items() if view.counted]:  # then no spectrum is to be trusted
            best = max(counted, key=lambda index: estimates[index].confidence)
            return best, estimates[best]
        if self._filter is None or second > self._second + 1:
            self._filter = copy.copy(views[best].rate_filter)
            self._bpm, self._second = views[best].candidate.bpm, second
            return best, estimate
        near = np.abs(BPM - self._bpm) <= RIVAL_BPM / 2
        quality = np.array([view.evidence.snr[near].max() + LEAST_SNR for view in views.values()])
        candidate = self._filter.update(second, pool([view.evidence for view in views.values()], quality))
        self._bpm, self._second = candidate.bpm, second
        chance = confidence(candidate)
        if chance < estimate.confidence and abs(candidate.bpm - views[best].candidate.bpm) > RIVAL_BPM / 2:
            return best, estimate
        best = list(views)[int(quality.argmax())]
        chance = max(chance, estimate.confidence)
        bpm = candidate.bpm if chance else None
        return best, replace(estimates[best], bpm=bpm, confidence=chance, window_s=candidate.window_s)
