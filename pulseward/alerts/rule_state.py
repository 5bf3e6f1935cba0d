"""One rule's state for one subject or camera."""

from __future__ import annotations

from dataclasses import replace

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.tally import Tally
from pulseward.alerts.timeline import Timeline
from pulseward.alerts.verdict import RateHistory, Verdict, against_limit, confident_bpm
from pulseward.records import Reading, Status

SHORT_ABSENCE_S = 60  # whoever is back within this time is taken to have been there, unseen


class RuleState:
    """While no episode is open it counts breaches less normal seconds; while one is, normal seconds in a row."""

    def __init__(self, rule: Rule, timeline: Timeline, second: int, episode: AlertEpisode | None = None) -> None:
        self.rule = rule
        self.episode = episode
        self.opened_second = second
        self.seen_second = second
        self.stay: int | None = None  # of a zone's last reading that had one
        self.is_same_person = True  # whether all the readings since the episode's start are surely one person's
        self._person_since = 0
        self._unix_s = timeline.unix_s
        self._tally = Tally()
        self._history = RateHistory(rule)
        self._last: Reading | None = None

    def take_reading(self, second: int, reading: Reading) -> AlertEvent | None:
        if reading.stay is not None and reading.stay != self.stay:
            self.stay = reading.stay
            self.change_person(second)
        self._last = reading
        rule, bpm = self.rule, confident_bpm(self.rule, reading)
        if rule.kind is RuleKind.UNREADABLE:
            evidence = Verdict.BREACH if bpm is None else Verdict.NORMAL
        elif bpm is None:
            evidence = Verdict.NONE
        elif rule.kind is RuleKind.CHANGE:
            evidence = self._history.judge(second, bpm, self._is_counting(second), self.episode is not None)
        else:
            evidence = against_limit(rule, bpm)
        if not self._count(second, evidence):
            return None
        return self._clear() if self.episode else self._open(reading.camera, reading.subject, self._say(reading), bpm)

    def take_fault(self, second: int, about: str, fault: str | None) -> AlertEvent | None:
        """`about` is a camera, or for `trouble` a part of the monitor."""
        if not self._count(second, Verdict.BREACH if fault else Verdict.NORMAL):
            return None
        if self.episode:
            return self._clear()
        if self.rule.kind is RuleKind.TROUBLE:
            return self._open("", None, f"Trouble with {about} for {self.rule.for_s:g} s: {fault}", None)
        return self._open(about, None, f"No picture for {self.rule.for_s:g} s: {fault}", None)

    def close(self, second: int, ending: Ending) -> AlertEvent:
        assert self.episode is not None
        closed = self.episode.close(self._unix_s(second), ending)
        self.episode, self._tally = None, Tally()
        self._history = RateHistory(self.rule)  # or the way back would be a sudden change of its own
        return AlertEvent(closed)

    def rename(self, subject: str) -> None:
        self.episode = self.episode and replace(self.episode, subject=subject)

    def can_pass_to(self, second: int, newcomer: Reading) -> bool:
        """Whether its count can go on for a new subject, because that turned up where this one was just lost."""
        last = self._last
        if last is None or self.episode or self.rule.kind is RuleKind.CHANGE or not self._is_counting(second):
            return False
        is_same_place = last.camera == newcomer.camera and last.box.is_near(newcomer.box)
        return is_same_place and second - self.seen_second - 1 <= SHORT_ABSENCE_S

    def began_before(self, second: float) -> bool:
        """Whether its episode, or its count, has evidence from before that second."""
        if self.episode:
            return self.episode.started_unix_s < self._unix_s(second)
        return self._tally.seconds > 0 and self._tally.first_second < second

    def is_forgotten(self, second: int) -> bool:
        """The subject has been away for so long that nothing here can matter again."""
        away_s = second - self.seen_second
        if self.episode:
            return away_s >= self.rule.gone_s
        history_s = self.rule.within_s if self.rule.kind is RuleKind.CHANGE else 0
        return away_s > history_s and not self._is_counting(second)

    def seniority(self, second: int) -> tuple[bool, float, int, int]:
        """When two subjects are joined, the state with the greater seniority goes on."""
        started_s = self.episode.started_unix_s if self.episode else 0.0
        counted = self._tally.seconds if self._is_counting(second) else 0
        return self.episode is not None, -started_s, counted, len(self._history)

    def change_person(self, second: int) -> None:
        """The readings may be another person's from now on. A count goes on: a missed alert is the worse error."""
        self._person_since, self.is_same_person = second, False
        if self.rule.kind is RuleKind.CHANGE:  # the step from one person's rate to another's is no change
            self._tally, self._history = Tally(), RateHistory(self.rule)

    def _is_counting(self, second: int) -> bool:
        return self._tally.seconds > 0 and self._tally.gap_s(second) <= self.rule.gap_s

    def _count(self, second: int, evidence: Verdict) -> bool:
        """Whether there is now enough evidence to open the episode, or to close it."""
        self.seen_second = second
        if not self._is_counting(second):
            self._tally = Tally()
        if self.episode:
            self._count_towards_closing(second, evidence)
            return self._tally.seconds > 0 and self._tally.seconds >= self.rule.clear_s
        self._count_towards_opening(second, evidence)
        return self._tally.seconds > 0 and self._tally.seconds >= self.rule.for_s

    def _count_towards_closing(self, second: int, evidence: Verdict) -> None:
        if evidence is Verdict.NORMAL:
            self._tally = self._tally.add(second)
        elif evidence is Verdict.BREACH:
            self._tally = Tally()

    def _count_towards_opening(self, second: int, evidence: Verdict) -> None:
        """A fault that holds for more than half of the time gets there, however it is broken up."""
        tally = self._tally
        has_settled = evidence is Verdict.BORDERLINE and second - tally.last_for > self.rule.clear_s
        if evidence is Verdict.BREACH:
            self._tally = tally.add(second, 1 + self._unseen_breaches(second))
        elif evidence is Verdict.NORMAL or has_settled:
            self._tally = tally.subtract(second)

    def _unseen_breaches(self, second: int) -> int:
        """A short absence between two unreadable seconds was unreadable too."""
        tally = self._tally
        was_unreadable = self.rule.kind is RuleKind.UNREADABLE and tally.seconds and tally.last_for == tally.last_heard
        return tally.gap_s(second) if was_unreadable and tally.gap_s(second) <= SHORT_ABSENCE_S else 0

    def _open(self, camera: str, subject: str | None, message: str, bpm: float | None) -> AlertEvent:
        self.opened_second, self.is_same_person = self.seen_second, self._tally.first_second >= self._person_since
        started_s, self._tally = self._unix_s(self._tally.first_second), Tally()
        self.episode = AlertEpisode(self.rule.name, self.rule.kind.value, camera, subject, message, started_s, bpm=bpm)
        return AlertEvent(self.episode)

    def _clear(self) -> AlertEvent:
        return self.close(self._tally.first_second, Ending.RECOVERED if self.is_same_person else Ending.UNCONFIRMED)

    def _say(self, reading: Reading) -> str:
        rule = self.rule
        if rule.kind is RuleKind.UNREADABLE:
            reason = "low confidence" if reading.status is Status.OK else reading.status.value
            return f"In view with no rate for {rule.for_s:g} s: {reason}"
        if rule.kind is RuleKind.CHANGE:
            return f"Changed from {self._history.baseline_bpm:.0f} to {reading.bpm:.0f} bpm within {rule.within_s:g} s"
        return f"{reading.bpm:.0f} bpm, {rule.kind.value} {rule.bpm:g} for {rule.for_s:g} s"
