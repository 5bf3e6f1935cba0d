"""One rule's state for one subject or camera."""

from __future__ import annotations

from dataclasses import replace

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.rules import RATE_KINDS, SUBJECT_KINDS, Rule, RuleKind
from pulseward.alerts.steady_rate import EXTRA_MARGIN_BPM, SteadyRate
from pulseward.alerts.tally import Tally
from pulseward.alerts.timeline import Timeline
from pulseward.alerts.verdict import (
    RateHistory,
    Verdict,
    against_limit,
    confident_value,
    of_breathing,
    of_presence,
    of_rhythm,
)
from pulseward.records import Presence, Reading, Status
from pulseward.vitals import HEART_RATE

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
        self._doubted_second = -1  # the last normal one that may have been another person's
        self._steady = SteadyRate()
        self._unix_s = timeline.unix_s
        self._tally = Tally()
        self._history = RateHistory(rule)
        self._last: Reading | None = None

    def take_reading(self, second: int, reading: Reading, presence: Presence | None = None) -> AlertEvent | None:
        """`presence` is that of the subject, if it is a zone."""
        self._follow(second, reading)
        vital, value = self.rule.vital, confident_value(self.rule, reading)
        number = None if isinstance(value, str) else value
        if vital is HEART_RATE and self.rule.kind in RATE_KINDS:
            number = self._steady.take(second, reading, number)
        evidence = self._judge(second, reading, number, presence)
        if vital is not HEART_RATE and reading.status is Status.HIDDEN and reading.stay is None and presence:
            self._doubt(second, evidence)
        if not self._count(second, evidence):
            return None
        self._steady.restart_from(self._tally.first_second)
        if self.episode:
            return self._clear()
        return self._open(reading.camera, reading.subject, self._say(reading, number), number)

    def take_presence(
        self, second: int, zone: str, camera: str, presence: Presence, reading: Reading | None
    ) -> AlertEvent | None:
        """For `absent`. Whoever comes back is the person who left only if the zone's stay says so."""
        evidence = of_presence(presence)
        if reading:
            self._follow(second, reading)
        if evidence is Verdict.NORMAL and (reading is None or reading.stay is None):
            self._doubt(second, evidence)
        if evidence is Verdict.NORMAL and not self.episode and second - self._tally.last_for >= self.rule.clear_s:
            self._tally = Tally()  # two trips do not add up to one absence
        if not self._count(second, evidence):
            return None
        return self._clear() if self.episode else self._open(camera, zone, f"Empty for {self.rule.for_s:g} s", None)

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
        history_s = max(history_s, SHORT_ABSENCE_S if self._steady.is_irregular else 0)
        return away_s > history_s and not self._is_counting(second)

    def seniority(self, second: int) -> tuple[bool, float, int, int]:
        """When two subjects are joined, the state with the greater seniority goes on."""
        started_s = self.episode.started_unix_s if self.episode else 0.0
        counted = self._tally.seconds if self._is_counting(second) else 0
        return self.episode is not None, -started_s, counted, len(self._history)

    def change_person(self, second: int) -> None:
        """The readings may be another person's from now on. A count goes on: a missed alert is the worse error."""
        self._person_since, self.is_same_person = second, False
        self._steady = SteadyRate()
        if self.rule.kind is RuleKind.CHANGE:  # the step from one person's rate to another's is no change
            self._tally, self._history = Tally(), RateHistory(self.rule)

    def _follow(self, second: int, reading: Reading) -> None:
        if reading.stay is not None and reading.stay != self.stay:
            self.stay = reading.stay
            self.change_person(second)
        self._last = reading

    def _doubt(self, second: int, evidence: Verdict) -> None:
        """No face ties this second's evidence to a stay. It counts, but can neither be nor lead to a recovery."""
        if self.episode and evidence is Verdict.NORMAL:
            self._doubted_second = second
        elif not self.episode and evidence is Verdict.BREACH:
            self._person_since = second + 1

    def _judge(self, second: int, reading: Reading, value: float | None, presence: Presence | None) -> Verdict:
        rule = self.rule
        if rule.kind is RuleKind.UNREADABLE:
            return Verdict.BREACH if confident_value(rule, reading) is None else Verdict.NORMAL
        if rule.kind is RuleKind.IRREGULAR:
            return of_rhythm(reading)
        if rule.kind is RuleKind.NO_BREATHING:
            return of_breathing(reading) if presence is Presence.OCCUPIED else Verdict.NONE
        if value is None:
            return Verdict.NONE
        if rule.kind is RuleKind.CHANGE:
            return self._history.judge(second, value, self._is_counting(second), self.episode is not None)
        return against_limit(rule, value, EXTRA_MARGIN_BPM if self._steady.is_irregular else 0.0)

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
        elif evidence is Verdict.BREACH:  # a vote goes by the majority; other counts must be unbroken
            self._tally = self._tally.subtract(second) if self.rule.kind is RuleKind.IRREGULAR else Tally()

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

    def _open(self, camera: str, subject: str | None, message: str, value: float | None) -> AlertEvent:
        rule = self.rule
        self.opened_second, self.is_same_person = self.seen_second, self._tally.first_second >= self._person_since
        started_s, self._tally = self._unix_s(self._tally.first_second), Tally()
        bpm, vital = (
            value if rule.vital is HEART_RATE else None,
            rule.vital.name if rule.kind in SUBJECT_KINDS else None,
        )
        about = (rule.name, rule.episode_kind, camera, subject, message, started_s)
        self.episode = AlertEpisode(*about, bpm=bpm, vital=vital, value=value)
        return AlertEvent(self.episode)

    def _clear(self) -> AlertEvent:
        first_second = self._tally.first_second
        is_confirmed = self.is_same_person and self._doubted_second < first_second
        return self.close(first_second, Ending.RECOVERED if is_confirmed else Ending.UNCONFIRMED)

    def _say(self, reading: Reading, value: float | None) -> str:
        rule, vital = self.rule, self.rule.vital
        if rule.kind is RuleKind.UNREADABLE:
            status, sign = vital.status(reading), "rate" if vital is HEART_RATE else vital.label.lower()
            reason = "low confidence" if status == Status.OK else status
            return f"In view with no {sign} for {rule.for_s:g} s" + (f": {reason}" if reason else "")
        if rule.kind is RuleKind.IRREGULAR:
            return f"Irregular rhythm for {rule.for_s:g} s: a hint to take an ECG, not a diagnosis"
        if rule.kind is RuleKind.NO_BREATHING:
            return f"Occupied, but no breathing seen for {rule.for_s:g} s"
        amount = f"{value:.0f} {vital.unit}" + ("" if vital.status_column else f" {vital.label}")
        if rule.kind is RuleKind.CHANGE:
            return f"Changed from {self._history.baseline_bpm:.0f} to {amount} within {rule.within_s:g} s"
        mean = " (the mean of an irregular pulse)" if self._steady.is_irregular else ""
        return f"{amount}{mean}, {rule.kind.value} {rule.bpm:g} for {rule.for_s:g} s"
