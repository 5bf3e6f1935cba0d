"""What one second says about one rule."""

from __future__ import annotations

from collections import deque
from enum import Enum, StrEnum, auto
from statistics import median_low

from pulseward.alerts.rules import Rule, RuleKind
from pulseward.records import Breathing, Presence, Reading, Rhythm, Status

SMOOTHING_READINGS = 5  # a change is measured from a median of this many, so that a stray reading is no baseline


class Verdict(Enum):
    BREACH = auto()
    NORMAL = auto()
    BORDERLINE = auto()  # a rate between the limit and its margin
    NONE = auto()  # no confident rate


def confident_value(rule: Rule, reading: Reading) -> float | StrEnum | None:
    vital = rule.vital
    is_doubtful = vital.confidence_column and getattr(reading, vital.confidence_column) < rule.min_confidence
    return None if is_doubtful or vital.status(reading) not in (None, Status.OK) else vital.value(reading)


def weigh(excess: float, margin: float) -> Verdict:
    """The evidence of a value that is `excess` past a limit."""
    if excess > 0:
        return Verdict.BREACH
    return Verdict.NORMAL if excess <= -margin else Verdict.BORDERLINE


def against_limit(rule: Rule, value: float, extra_margin: float = 0.0) -> Verdict:
    return weigh(value - rule.bpm if rule.kind is RuleKind.ABOVE else rule.bpm - value, rule.margin_bpm + extra_margin)


def of_rhythm(reading: Reading) -> Verdict:
    return _of_word(reading.rhythm, Rhythm.IRREGULAR, Rhythm.REGULAR)


def of_breathing(reading: Reading) -> Verdict:
    """Movement, darkness and the like say nothing either way."""
    return _of_word(reading.breathing, Breathing.NOT_SEEN, Breathing.OK)


def of_presence(presence: Presence) -> Verdict:
    return _of_word(presence, Presence.EMPTY, Presence.OCCUPIED)


def _of_word(word: StrEnum | None, breach: StrEnum, normal: StrEnum) -> Verdict:
    return Verdict.BREACH if word == breach else Verdict.NORMAL if word == normal else Verdict.NONE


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
        change = min(change, abs(bpm - farthest)) if is_open else change
        return weigh(change - self._rule.bpm, self._rule.margin_bpm)

    def _farthest(self, second: int, bpm: float) -> float:
        self._newest.append((second, bpm))
        for rates in (self._newest, self._smoothed):
            while rates and rates[0][0] < second - max(self._rule.within_s, SMOOTHING_READINGS):
                rates.popleft()
        if len(self._newest) == SMOOTHING_READINGS:
            self._smoothed.append((self._newest[SMOOTHING_READINGS // 2][0], median_low(b for _, b in self._newest)))
        return max((earlier for _, earlier in self._smoothed), key=lambda earlier: abs(bpm - earlier), default=bpm)
