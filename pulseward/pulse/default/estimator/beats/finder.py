"""One view's beats, second by second, and what they add to its spectrum."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.beats.model import SHORTEST, BeatModel
from pulseward.pulse.default.estimator.beats.rhythm import irregularity, variability
from pulseward.pulse.default.estimator.beats.timing import time_beats
from pulseward.pulse.default.estimator.gate import SUREST
from pulseward.pulse.default.estimator.rate_filter import RIGHT_BPM
from pulseward.pulse.default.estimator.spectra import RATE_HZ, TINY, WINDOW_S
from pulseward.pulse.method import BeatReport
from pulseward.records import Beat, Floats, Rhythm

MEMORY_S = 60
LEAST_S = 40  # of windows in that memory, before anything is said of the rhythm
REST_S = 2  # are left out after a window whose beats are unclear; the next window still holds those of that time
SETTLE_S = 1  # a beat is final once this much of the wave has followed it
USUAL_BPM = 80  # where a model starts if the spectrum is in doubt
FIRST_FITS = 2
EVEN_ODDS, LIKELY, SURE = 0.5, 0.8, 0.95  # confidences
OTHER_RATE = 1.3  # a model that is off the spectrum's rate by this factor may skip or split beats, and starts again
# Limits of `irregularity`: for `regular`, for counting beats, for `irregular`, and for ignoring the spectrum.
REGULAR, UNEVEN, IRREGULAR, WILD = 0.07, 0.08, 0.09, 0.12
LEAST_AGREEMENT = 0.7  # the share of seconds in which a regular heart's count must match its spectrum
TRUSTED = 0.8  # a beat's quality, for its intervals to count
LEAST_FRAMES = 7  # to a beat, likewise: with fewer, its time depends on where the frames fall
LONG_WINDOWS = 3  # that a longer count is the mean of
SAME_BPM = 3.0
WEAK_BEATS = 0.09  # times the rate and the intervals' spread: what a count may lack in beats too weak to reach the skin
YOUNG_WINDOWS = 4  # a count's variance is doubled for a model that has seen only this many
LONG_DOUBT = 0.5, 3.0  # factors on both for a longer count: chance averages out, but missing beats stay missing


class Clarity(NamedTuple):
    """How surely a wave is made of beats."""

    explained: float  # the share of its slope's power
    skewness: float  # of its slope: blood comes faster than it goes, while noise and motion have no such preference
    quality: float  # the mean over its beats

    def reaches(self, least: Clarity) -> bool:
        return all(own >= limit for own, limit in zip(self, least, strict=True))


COUNTABLE = Clarity(0.5, 0.2, 0.88)
PROMISING = Clarity(0.4, 0.1, 0.8)
CLEAR = Clarity(0.55, 0.3, 0.92)  # for the word `irregular`


@dataclass(frozen=True)
class Rate:
    bpm: float
    confidence: float
    window_s: float


class _Timed(NamedTuple):
    time_s: float
    quality: float
    error_s: float
    wait_s: float  # between the frames about it


class _Window(NamedTuple):
    second: int
    bpm: float  # by the count of its beats
    variance: float
    explained: float
    skewness: float
    agrees: bool  # with a likely rate of the spectrum
    seconds: int  # that it stands for


class BeatFinder:
    def __init__(self) -> None:
        self._model: BeatModel | None = None
        self._beats: deque[_Timed] = deque()
        self._windows: deque[_Window] = deque()
        self._waits_s: deque[float] = deque(maxlen=SETTLE_S + REST_S + 1)
        self._reported_s = -math.inf
        self._clear = False
        self._report, self._rests_until, self._rested_s = BeatReport(), -math.inf, 0

    def step(
        self, second: int, slope: Floats, weights: Floats, spectral: Rate, wait_s: float
    ) -> tuple[Rate, BeatReport]:
        """The report, and the rate: `spectral` itself, unless the beats are too uneven for a spectrum to have one.

        `wait_s` is the time between this second's frames.
        """
        self._waits_s.append(wait_s)
        if second <= self._rests_until and self._suits(spectral):
            self._rested_s += 1
            return spectral, replace(self._report, beats=())
        rate, self._report = self._judge(second, self._find(second, slope, weights, spectral), spectral)
        return rate, self._report

    def _judge(self, second: int, spread: float, spectral: Rate) -> tuple[Rate, BeatReport]:
        if len(self._beats) < 2:
            return spectral, BeatReport()
        times_s, qualities, errors_s, waits_s = _columns(self._beats)
        _, _, variance, explained, skewness, agreement, seconds = _columns(self._windows).mean(axis=1).tolist()
        clarity, index = Clarity(explained, skewness, qualities.mean()), irregularity(times_s)
        if not clarity.reaches(PROMISING):
            self._rests_until = second + REST_S
        self._clear = clarity.reaches(CLEAR)
        rate, uneven = spectral, False
        if index is not None and index >= UNEVEN and clarity.reaches(COUNTABLE):
            rate, uneven = self._count(variance, spread), True
            agree = abs(rate.bpm - spectral.bpm) <= SAME_BPM
            if (agree and index < WILD) if self._clear else (agree or spectral.confidence >= SURE):
                rate = max(rate, spectral, key=lambda one: one.confidence)
        beats = self._unreported(second) if uneven or rate.confidence >= LIKELY else ()
        if index is None or round(seconds * len(self._windows)) < LEAST_S:
            return rate, BeatReport(beats)
        if index >= IRREGULAR and self._clear:
            return rate, BeatReport(beats, Rhythm.IRREGULAR)
        if index <= REGULAR and agreement >= LEAST_AGREEMENT and clarity.quality >= COUNTABLE.quality:
            trusted = (qualities >= TRUSTED) & (LEAST_FRAMES * waits_s <= 60 / rate.bpm)
            return rate, BeatReport(beats, Rhythm.REGULAR, *variability(times_s, errors_s, trusted))
        return rate, BeatReport(beats)

    def _find(self, second: int, slope: Floats, weights: Floats, spectral: Rate) -> float:
        """Remember this window and its new beats. Gives the spread of the intervals' logarithms."""
        model = self._model_for(slope, weights, spectral)
        posterior, length_s = model.fit(slope, weights), len(slope) / RATE_HZ
        for place, quality, error in np.array(time_beats(slope, posterior.chances, model.template)).T.tolist():
            time_s = second - length_s + place / RATE_HZ
            earliest_s = self._beats[-1].time_s + (SHORTEST - 1) / RATE_HZ if self._beats else -math.inf
            if earliest_s < time_s <= second - SETTLE_S:
                self._beats.append(_Timed(time_s, quality, error / RATE_HZ, max(self._waits_s)))
        bpm, sd_bpm = 60 * posterior.count / length_s, 60 * posterior.count_sd / length_s
        skewness = float(slope**2 @ slope / len(slope) / ((slope @ slope / len(slope)) ** 1.5 + TINY))
        agrees = spectral.confidence >= LIKELY and abs(bpm - spectral.bpm) <= RIGHT_BPM
        self._windows.append(_Window(second, bpm, sd_bpm**2, posterior.explained, skewness, agrees, 1 + self._rested_s))
        self._rested_s = 0
        while self._beats and self._beats[0].time_s <= second - MEMORY_S:
            self._beats.popleft()
        while self._windows[0].second - WINDOW_S < second - MEMORY_S:
            self._windows.popleft()
        return model.spread

    def _suits(self, spectral: Rate) -> bool:
        """Whether there is a model that the spectrum does not contradict."""
        if self._model is None:
            return False
        near = 1 / OTHER_RATE < self._model.bpm / spectral.bpm < OTHER_RATE
        return near or spectral.confidence < EVEN_ODDS or self._clear

    def _model_for(self, slope: Floats, weights: Floats, spectral: Rate) -> BeatModel:
        if self._model and self._suits(spectral):
            return self._model
        self._rests_until, self._rested_s = -math.inf, 0
        self._beats.clear()
        self._windows.clear()
        self._model = BeatModel(slope, spectral.bpm if spectral.confidence >= EVEN_ODDS else USUAL_BPM)
        for _ in range(FIRST_FITS):
            self._model.fit(slope, weights)
        return self._model

    def _count(self, usual_variance: float, spread: float) -> Rate:
        """The beats of this window, or of the last few if that is surer and hides no change."""
        now = self._windows[-1]
        random = (now.variance + usual_variance) / 2 * (1 + YOUNG_WINDOWS / len(self._windows))
        missing = (WEAK_BEATS * now.bpm * spread) ** 2
        short = Rate(now.bpm, _chance_right(random + missing), WINDOW_S)
        ages_s = range(0, LONG_WINDOWS * WINDOW_S, WINDOW_S)
        rates = [window.bpm for window in self._windows if now.second - window.second in ages_s]
        mean = sum(rates) / len(rates)
        if short.confidence >= LIKELY or len(rates) < LONG_WINDOWS or abs(mean - now.bpm) > SAME_BPM:
            return short
        return Rate(mean, _chance_right(LONG_DOUBT[0] * random + LONG_DOUBT[1] * missing), LONG_WINDOWS * WINDOW_S)

    def _unreported(self, second: int) -> tuple[Beat, ...]:
        since_s = max(self._reported_s + (SHORTEST - 1) / RATE_HZ, second - WINDOW_S)
        self._reported_s = max(self._reported_s, self._beats[-1].time_s)
        return tuple(Beat(round(one.time_s, 3), round(one.quality, 2)) for one in self._beats if one.time_s > since_s)


def _columns(rows: Sequence[tuple[float, ...]]) -> Floats:
    return np.fromiter(chain.from_iterable(rows), float).reshape(len(rows), -1).T


def _chance_right(variance: float) -> float:
    return min(math.erf(RIGHT_BPM / math.sqrt(2 * variance + TINY)), SUREST)
