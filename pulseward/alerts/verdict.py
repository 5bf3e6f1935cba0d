"""What one second says about one rule."""

from __future__ import annotations

from collections import deque
from enum import Enum, auto
from statistics import median_low

from pulseward.alerts.rules import Rule, RuleKind
from pulseward.records import Reading, Status

SMOOTHING_READINGS = 5  # a change is measured from a median of this many, so that a stray reading is no baseline


class Verdict(Enum):
    BREACH = auto()
    NORMAL = auto()
    BORDERLINE = auto()  # a rate between the limit and its margin
    NONE = auto()  # no confident rate


def confident_bpm(rule: Rule, reading: Reading) -> float | None:
    return reading.bpm if reading.status is Status.OK and reading.confidence >= rule.min_confidence else None


def weigh(excess_bpm: float, rule: Rule) -> Verdict:
    """The evidence of a rate that is `excess_bpm` past the rule's limit."""
    if excess_bpm > 0:
        return Verdict.BREACH
    return Verdict.NORMAL if excess_bpm <= -rule.margin_bpm else Verdict.BORDERLINE


def against_limit(rule: Rule, bpm: float) -> Verdict:
    return weigh(bpm - rule.bpm if rule.kind is RuleKind.ABOVE else rule.bpm - bpm, rule)


class RateHistory:
    """One subject's recent rates, for a `change` rule."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._newest: deque[tuple[int, float]] = deque(maxlen=SMOOTHING_READINGS)
        self._smoothed: deque[tuple[int, float]] = deque()
        self.baseline_bpm: float | None = None  # the rate before the change in question

    def __len__(self) -> int:
        return len(self._smoothed)

    def judge(self, second: int, bpm: float, counting: bool, is_open: bool) -> Verdict:
        """A change is measured from where it began. It is over when the rate is back, or steady at its new level."""
        farthest = self._farthest(second, bpm)
        if self.baseline_bpm is None or not (counting or is_open):
            self.baseline_bpm = farthest
        change = abs(bpm - self.baseline_bpm)
        return weigh((min(change, abs(bpm - farthest)) if is_open else change) - self._rule.bpm, self._rule)

    def _farthest(self, second: int, bpm: float) -> float:
        self._newest.append((second, bpm))
        for rates in (self._newest, self._smoothed):
            while rates and rates[0][0] < second - max(self._rule.within_s, SMOOTHING_READINGS):
                rates.popleft()
        if len(self._newest) == SMOOTHING_READINGS:
            self._smoothed.append((self._newest[SMOOTHING_READINGS // 2][0], median_low(b for _, b in self._newest)))
        return max((earlier for _, earlier in self._smoothed), key=lambda earlier: abs(bpm - earlier), default=bpm)
