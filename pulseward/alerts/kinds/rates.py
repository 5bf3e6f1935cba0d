"""Rules about the size of a rate."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.kinds.rate_history import RateHistory
from pulseward.alerts.kinds.steady_rate import EXTRA_MARGIN_BPM, SteadyRate
from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.person_state import SHORT_ABSENCE_S, ReadingState
from pulseward.alerts.rules import Rule
from pulseward.alerts.tally import Tally
from pulseward.alerts.timeline import Timeline
from pulseward.alerts.verdict import Verdict, confident_value, weigh
from pulseward.records import Reading, ZoneState
from pulseward.vitals import HEART_RATE


class _Rate(ReadingState):
    """Judges confident rates, and an irregular heart by its mean."""

    def __init__(self, rule: Rule, timeline: Timeline, second: int, episode: AlertEpisode | None = None) -> None:
        super().__init__(rule, timeline, second, episode)
        self._steady = SteadyRate()
        self._rate: float | None = None  # of the last reading

    @abstractmethod
    def _judge_rate(self, second: int, rate: float) -> Verdict: ...

    def change_person(self, second: int) -> None:
        super().change_person(second)
        self._steady = SteadyRate()

    def _judge_reading(self, second: int, reading: Reading, zone: ZoneState | None) -> Verdict:
        value = confident_value(self.rule, reading)
        self._rate = None if isinstance(value, str) else value
        if self.rule.vital is HEART_RATE:
            self._rate = self._steady.take(second, reading, self._rate)
        return Verdict.NONE if self._rate is None else self._judge_rate(second, self._rate)

    def _memory_s(self) -> float:
        return SHORT_ABSENCE_S if self._steady.is_irregular else 0

    def _amount(self) -> str:
        vital = self.rule.vital
        return f"{self._rate:.0f} {vital.unit}" + ("" if vital.status_column else f" {vital.label}")

    def _open(self, target: Target, observed: Observed) -> AlertEpisode:
        self._steady.restart_from(self._tally.first_second)
        bpm = self._rate if self.rule.vital is HEART_RATE else None
        return replace(super()._open(target, observed), bpm=bpm, value=self._rate)

    def _clear(self) -> AlertEvent:
        self._steady.restart_from(self._tally.first_second)
        return super()._clear()


class _Limit(_Rate):
    def _margin(self) -> float:
        return self.rule.margin_bpm + (EXTRA_MARGIN_BPM if self._steady.is_irregular else 0.0)

    def _message(self, target: Target, observed: Observed) -> str:
        rule, mean = self.rule, " (the mean of an irregular pulse)" if self._steady.is_irregular else ""
        return f"{self._amount()}{mean}, {rule.kind.value} {rule.bpm:g} for {rule.for_s:g} s"


class Above(_Limit):
    def _judge_rate(self, second: int, rate: float) -> Verdict:
        return weigh(rate - self.rule.bpm, self._margin())


class Below(_Limit):
    def _judge_rate(self, second: int, rate: float) -> Verdict:
        return weigh(self.rule.bpm - rate, self._margin())


class Change(_Rate):
    """A change is measured from where it began. It is over when the rate is back, or steady at its new level."""

    def __init__(self, rule: Rule, timeline: Timeline, second: int, episode: AlertEpisode | None = None) -> None:
        super().__init__(rule, timeline, second, episode)
        self._forget_rates()

    def change_person(self, second: int) -> None:
        """The step from one person's rate to another's is no change."""
        super().change_person(second)
        self._tally = Tally()
        self._forget_rates()

    def close(self, second: int, ending: Ending) -> AlertEvent:
        self._forget_rates()  # or the way back would be a sudden change of its own
        return super().close(second, ending)

    def can_pass_to(self, second: int, newcomer: Reading) -> bool:
        return False

    def seniority(self, second: int) -> tuple[float, ...]:
        return *super().seniority(second), len(self._history)

    def _forget_rates(self) -> None:
        self._history = RateHistory(self.rule.within_s)
        self._baseline: float | None = None  # the rate before the change in question

    def _judge_rate(self, second: int, rate: float) -> Verdict:
        self._history.add(second, rate)
        farthest = self._history.farthest_from(rate)
        if self._baseline is None or not (self.episode or self._is_counting(second)):
            self._baseline = farthest
        change = abs(rate - self._baseline)
        if self.episode:
            change = min(change, abs(rate - farthest))
        return weigh(change - self.rule.bpm, self.rule.margin_bpm)

    def _memory_s(self) -> float:
        return max(super()._memory_s(), self.rule.within_s)

    def _message(self, target: Target, observed: Observed) -> str:
        return f"Changed from {self._baseline:.0f} to {self._amount()} within {self.rule.within_s:g} s"
