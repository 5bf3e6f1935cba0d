"""Rules about a sign that is missing, or that is a word and not a number."""

from __future__ import annotations

from collections.abc import Iterable

from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.person_state import SHORT_ABSENCE_S, ReadingState
from pulseward.alerts.rules import Rule
from pulseward.alerts.verdict import Verdict, confident_value, of_word
from pulseward.records import Breathing, Presence, Reading, Rhythm, Status, ZoneState
from pulseward.vitals import HEART_RATE


class Unreadable(ReadingState):
    """It also counts an occupied zone that is lost from sight. A camera's fault is left to `Offline`."""

    _blind_spells = 0  # within the present count

    @classmethod
    def targets(cls, rule: Rule, observed: Observed) -> Iterable[Target]:
        lost = (observed.zone_target(zone, rule) for zone in observed.lost_zones())
        return *super().targets(rule, observed), *lost

    def _judge(self, target: Target, observed: Observed) -> Verdict:
        return super()._judge(target, observed) if target.name in observed.readings else Verdict.BREACH

    def _judge_reading(self, second: int, reading: Reading, zone: ZoneState | None) -> Verdict:
        return Verdict.BREACH if confident_value(self.rule, reading) is None else Verdict.NORMAL

    def wait_if_blind(self, name: str, observed: Observed) -> None:
        """One spell of blindness is not counted. A camera that keeps failing briefly does make a person unreadable."""
        if not self._tally.seconds:
            self._blind_spells = 0
        elif observed.second == self.seen_second + 1 and observed.cannot_see(name, self._camera):
            self._blind_spells += 1
        if self.episode or self._blind_spells <= 1 or observed.second - self.seen_second > SHORT_ABSENCE_S:
            super().wait_if_blind(name, observed)

    def _count_towards_opening(self, second: int, verdict: Verdict) -> None:
        """A short absence between two unreadable seconds was unreadable too."""
        tally = self._tally
        was_unreadable = tally.seconds > 0 and tally.last_for == tally.last_heard
        if verdict is Verdict.BREACH and was_unreadable and tally.gap_s(second) <= SHORT_ABSENCE_S:
            self._tally = tally.add(second, 1 + tally.gap_s(second))
        else:
            super()._count_towards_opening(second, verdict)

    def _message(self, target: Target, observed: Observed) -> str:
        vital = self.rule.vital
        sign = "rate" if vital is HEART_RATE else vital.label.lower()
        if target.name not in observed.readings:
            return f"The bed cannot be seen, and has given no {sign} for {self.rule.for_s:g} s"
        status = vital.status(observed.readings[target.name])
        reason = "low confidence" if status == Status.OK else status
        return f"In view with no {sign} for {self.rule.for_s:g} s" + (f": {reason}" if reason else "")


class Irregular(ReadingState):
    def _judge_reading(self, second: int, reading: Reading, zone: ZoneState | None) -> Verdict:
        return of_word(reading.rhythm, breach=Rhythm.IRREGULAR, normal=Rhythm.REGULAR)

    def _count_towards_closing(self, second: int, verdict: Verdict) -> None:
        """It goes by the majority, so an irregular second does not start the count again."""
        if verdict is Verdict.BREACH:
            self._tally = self._tally.subtract(second)
        else:
            super()._count_towards_closing(second, verdict)

    def _message(self, target: Target, observed: Observed) -> str:
        return f"Irregular rhythm for {self.rule.for_s:g} s: a hint to take an ECG, not a diagnosis"


class NoBreathing(ReadingState):
    """Movement, darkness and the like say nothing either way."""

    def _judge_reading(self, second: int, reading: Reading, zone: ZoneState | None) -> Verdict:
        if zone is None or zone.presence is not Presence.OCCUPIED:
            return Verdict.NONE
        return of_word(reading.breathing, breach=Breathing.NOT_SEEN, normal=Breathing.OK)

    def _message(self, target: Target, observed: Observed) -> str:
        return f"Occupied, but no breathing seen for {self.rule.for_s:g} s"
