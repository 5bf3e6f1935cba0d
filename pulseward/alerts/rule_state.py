"""How every kind of rule counts evidence, and opens and closes its episodes. The kinds are in `kinds/`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.rules import Rule
from pulseward.alerts.tally import Tally
from pulseward.alerts.timeline import Timeline
from pulseward.alerts.verdict import Verdict


class RuleState(ABC):
    """One rule's state for one target.

    While no episode is open it counts breaches less normal seconds; while one is, normal seconds in a row.
    """

    def __init__(self, rule: Rule, timeline: Timeline, second: int, episode: AlertEpisode | None = None) -> None:
        self.rule = rule
        self.episode = episode
        self.opened_second = second
        self.seen_second = second
        self._camera = episode.camera if episode else ""  # that last saw the target
        self._blind_s = 0  # of the seconds since then, those in which it could not have been seen
        self._unix_s = timeline.unix_s
        self._tally = Tally()

    @classmethod
    @abstractmethod
    def targets(cls, rule: Rule, observed: Observed) -> Iterable[Target]:
        """All that this kind of rule can judge in that second."""

    @abstractmethod
    def _judge(self, target: Target, observed: Observed) -> Verdict:
        """Called once for each second in which the target is observed."""

    @abstractmethod
    def _message(self, target: Target, observed: Observed) -> str:
        """For an episode that opens in this second."""

    def take(self, target: Target, observed: Observed) -> AlertEvent | None:
        verdict = self._judge(target, observed)
        second, self._camera = observed.second, target.camera
        self.see(second)
        if not self._is_counting(second):
            self._tally = Tally()
        if self.episode:
            self._count_towards_closing(second, verdict)
            return self._clear() if self._tally.has_reached(self.rule.clear_s) else None
        self._count_towards_opening(second, verdict)
        if not self._tally.has_reached(self.rule.for_s):
            return None
        self.episode = self._open(target, observed)
        self.opened_second, self._tally = second, Tally()
        return AlertEvent(self.episode)

    def see(self, second: int) -> None:
        self.seen_second, self._blind_s = second, 0

    def wait_if_blind(self, name: str, observed: Observed) -> None:
        """A second in which the target cannot be seen neither ages a count towards opening, nor is it time away."""
        if not observed.cannot_see(name, self._camera):
            return
        if self.seen_second < observed.second:
            self._blind_s += 1
        if not self.episode and self._tally.seconds and self._tally.last_heard < observed.second:
            self._tally = self._tally.skip()

    def close(self, second: int, ending: Ending) -> AlertEvent:
        assert self.episode is not None
        closed = self.episode.close(self._unix_s(second), ending)
        self.episode, self._tally = None, Tally()
        return AlertEvent(closed)

    def is_forgotten(self, second: int) -> bool:
        """The target has been away for so long that nothing here can matter again."""
        away_s = self._away_s(second)
        if self.episode:
            return away_s >= self.rule.gone_s
        return away_s > self._memory_s() and not self._is_counting(second)

    def _away_s(self, second: int) -> int:
        return second - self.seen_second - self._blind_s

    def _memory_s(self) -> float:
        """For how long what it has learnt stays of use, apart from its count."""
        return 0

    def _is_counting(self, second: int) -> bool:
        return self._tally.seconds > 0 and self._tally.gap_s(second) <= self.rule.gap_s

    def _count_towards_closing(self, second: int, verdict: Verdict) -> None:
        if verdict is Verdict.NORMAL:
            self._tally = self._tally.add(second)
        elif verdict is Verdict.BREACH:
            self._tally = Tally()

    def _count_towards_opening(self, second: int, verdict: Verdict) -> None:
        """A fault that holds for more than half of the time gets there, however it is broken up."""
        has_settled = verdict is Verdict.BORDERLINE and second - self._tally.last_for > self.rule.clear_s
        if verdict is Verdict.BREACH:
            self._tally = self._tally.add(second)
        elif verdict is Verdict.NORMAL or has_settled:
            self._tally = self._tally.subtract(second)

    def _open(self, target: Target, observed: Observed) -> AlertEpisode:
        rule, message = self.rule, self._message(target, observed)
        started_s = self._unix_s(self._tally.first_second)
        return AlertEpisode(rule.name, rule.episode_kind, target.camera, target.subject, message, started_s)

    def _clear(self) -> AlertEvent:
        return self.close(self._tally.first_second, Ending.RECOVERED)
