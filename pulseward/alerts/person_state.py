"""What the rules about people share: knowing whose evidence they count."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.rule_state import RuleState
from pulseward.alerts.rules import Rule
from pulseward.alerts.verdict import Verdict
from pulseward.records import Reading, Status, ZoneState
from pulseward.vitals import HEART_RATE

SHORT_ABSENCE_S = 60  # whoever is back within this time is taken to have been there, unseen


class PersonState(RuleState):
    """An episode ends as `recovered` only if the person who is well is surely the one who raised it."""

    stay: int | None = None  # of a zone's last reading that had one
    is_same_person = True  # whether all the readings since the episode's start are surely one person's
    _person_since = 0
    _doubted_second = -1  # the last normal one that may have been another person's

    def change_person(self, second: int) -> None:
        """The readings may be another person's from now on. A count goes on: a missed alert is the worse error."""
        self._person_since, self.is_same_person = second, False

    def _follow_stay(self, second: int, reading: Reading) -> None:
        if reading.stay is not None and reading.stay != self.stay:
            self.stay = reading.stay
            self.change_person(second)

    def _doubt(self, second: int, verdict: Verdict) -> None:
        """No face ties this second's evidence to a stay. It counts, but can neither be nor lead to a recovery."""
        if self.episode and verdict is Verdict.NORMAL:
            self._doubted_second = second
        elif not self.episode and verdict is Verdict.BREACH:
            self._person_since = second + 1

    def _open(self, target: Target, observed: Observed) -> AlertEpisode:
        self.is_same_person = self._tally.first_second >= self._person_since
        return super()._open(target, observed)

    def _clear(self) -> AlertEvent:
        first_second = self._tally.first_second
        is_confirmed = self.is_same_person and self._doubted_second < first_second
        return self.close(first_second, Ending.RECOVERED if is_confirmed else Ending.UNCONFIRMED)


class ReadingState(PersonState):
    """Judges a subject's readings, and goes with that subject when it is joined to another."""

    _last: Reading | None = None

    @classmethod
    def targets(cls, rule: Rule, observed: Observed) -> Iterable[Target]:
        return (Target(reading.camera, reading.subject) for reading in observed.readings.values())

    @abstractmethod
    def _judge_reading(self, second: int, reading: Reading, zone: ZoneState | None) -> Verdict:
        """`zone` is None for a subject outside zones."""

    def rename(self, subject: str) -> None:
        self.episode = self.episode and replace(self.episode, subject=subject)

    def can_pass_to(self, second: int, newcomer: Reading) -> bool:
        """Whether its count can go on for a new subject, because that turned up where this one was just lost."""
        last = self._last
        if last is None or self.episode or not self._is_counting(second):
            return False
        is_same_place = last.camera == newcomer.camera and last.box.is_near(newcomer.box)
        return is_same_place and self._away_s(second) - 1 <= SHORT_ABSENCE_S

    def began_before(self, second: float) -> bool:
        """Whether its episode, or its count, has evidence from before that second."""
        if self.episode:
            return self.episode.started_unix_s < self._unix_s(second)
        return self._tally.seconds > 0 and self._tally.first_second < second

    def seniority(self, second: int) -> tuple[float, ...]:
        """When two subjects are joined, the state with the greater seniority goes on."""
        started_s = self.episode.started_unix_s if self.episode else 0.0
        counted = self._tally.seconds if self._is_counting(second) else 0
        return self.episode is not None, -started_s, counted

    def _judge(self, target: Target, observed: Observed) -> Verdict:
        self._last = reading = observed.readings[target.name]
        zone = observed.zones.get(target.name)
        self._follow_stay(observed.second, reading)
        verdict = self._judge_reading(observed.second, reading, zone)
        is_faceless = reading.status is Status.HIDDEN and reading.stay is None
        if zone and is_faceless and self.rule.vital is not HEART_RATE:
            self._doubt(observed.second, verdict)
        return verdict

    def _open(self, target: Target, observed: Observed) -> AlertEpisode:
        return replace(super()._open(target, observed), vital=self.rule.vital.name)
