"""One rule's state for one subject or camera."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.verdict import RateHistory, Verdict, against_limit, confident_bpm
from pulseward.records import Reading, Status


@dataclass(frozen=True)
class Streak:
    """Seconds of like evidence, with no long gap among them."""

    first_second: int = 0
    last_second: int = 0
    seconds: int = 0


class RuleState:
    """While no episode is open it counts breaches, and while one is open it counts normal seconds."""

    def __init__(self, rule: Rule, epoch_s: float, second: int, episode: AlertEpisode | None = None) -> None:
        self.rule = rule
        self.episode = episode
        self.seen_second = second
        self._epoch_s = epoch_s
        self._tally = Streak()
        self._history = RateHistory(rule)

    def take_reading(self, second: int, reading: Reading) -> AlertEvent | None:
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
        return self._recover() if self.episode else self._open(reading.camera, reading.subject, self._say(reading), bpm)

    def take_camera(self, second: int, camera: str, fault: str | None) -> AlertEvent | None:
        if not self._count(second, Verdict.BREACH if fault else Verdict.NORMAL):
            return None
        if self.episode:
            return self._recover()
        return self._open(camera, None, f"No picture for {self.rule.for_s:g} s: {fault}", None)

    def close(self, second: int, ending: Ending) -> AlertEvent:
        assert self.episode is not None
        closed = replace(self.episode, ended_unix_s=max(self._epoch_s + second, self.episode.started_unix_s))
        self.episode, self._tally = None, Streak()
        self._history = RateHistory(self.rule)  # or the way back would be a sudden change of its own
        return AlertEvent(closed, ending)

    def is_forgotten(self, second: int) -> bool:
        """The subject has been away for so long that nothing here can matter again."""
        rule = self.rule
        memory_s = max(rule.gap_s + 1, rule.within_s if rule.kind is RuleKind.CHANGE else 0)
        return second - self.seen_second >= (rule.gone_s if self.episode else memory_s)

    def seniority(self, second: int) -> tuple[bool, float, int, int]:
        """When two subjects are joined, the state with the greater seniority goes on."""
        started_s = self.episode.started_unix_s if self.episode else 0.0
        counted = self._tally.seconds if self._is_counting(second) else 0
        return self.episode is not None, -started_s, counted, len(self._history)

    def _is_counting(self, second: int) -> bool:
        return self._tally.seconds > 0 and second - self._tally.last_second - 1 <= self.rule.gap_s

    def _count(self, second: int, evidence: Verdict) -> bool:
        """Whether there is now enough evidence to open the episode, or to close it."""
        self.seen_second = second
        if evidence is Verdict.NONE:
            return False
        if evidence is not (Verdict.NORMAL if self.episode else Verdict.BREACH):
            self._tally = Streak()
            return False
        tally = self._tally if self._is_counting(second) else Streak(second)
        self._tally = Streak(tally.first_second, second, tally.seconds + 1)
        return self._tally.seconds >= (self.rule.clear_s if self.episode else self.rule.for_s)

    def _open(self, camera: str, subject: str | None, message: str, bpm: float | None) -> AlertEvent:
        started_s, self._tally = self._epoch_s + self._tally.first_second, Streak()
        self.episode = AlertEpisode(self.rule.name, self.rule.kind.value, camera, subject, message, started_s, bpm=bpm)
        return AlertEvent(self.episode)

    def _recover(self) -> AlertEvent:
        return self.close(self._tally.first_second, Ending.RECOVERED)

    def _say(self, reading: Reading) -> str:
        rule = self.rule
        if rule.kind is RuleKind.UNREADABLE:
            reason = "low confidence" if reading.status is Status.OK else reading.status.value
            return f"In view with no rate for {rule.for_s:g} s: {reason}"
        if rule.kind is RuleKind.CHANGE:
            return f"Changed from {self._history.baseline_bpm:.0f} to {reading.bpm:.0f} bpm within {rule.within_s:g} s"
        return f"{reading.bpm:.0f} bpm, {rule.kind.value} {rule.bpm:g} for {rule.for_s:g} s"
