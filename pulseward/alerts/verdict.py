"""What one second says about one rule."""

from __future__ import annotations

from enum import Enum, StrEnum, auto

from pulseward.alerts.rules import Rule
from pulseward.records import Reading, Status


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


def of_word(word: StrEnum | None, breach: StrEnum, normal: StrEnum) -> Verdict:
    """Any other word says nothing either way."""
    return Verdict.BREACH if word == breach else Verdict.NORMAL if word == normal else Verdict.NONE
