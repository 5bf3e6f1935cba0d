"""Rules about the cameras and the monitor itself."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace

from pulseward.alerts.episode import AlertEpisode
from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.rule_state import RuleState
from pulseward.alerts.rules import Rule
from pulseward.alerts.verdict import Verdict


class _Fault(RuleState):
    """A rule that is breached by whatever has a fault."""

    @staticmethod
    @abstractmethod
    def _faults(observed: Observed) -> Mapping[str, str | None]:
        """The fault of each target, by its name."""

    @classmethod
    def targets(cls, rule: Rule, observed: Observed) -> Iterable[Target]:
        return map(Target, cls._faults(observed))

    def _judge(self, target: Target, observed: Observed) -> Verdict:
        return Verdict.BREACH if self._faults(observed)[target.name] else Verdict.NORMAL


class Offline(_Fault):
    @staticmethod
    def _faults(observed: Observed) -> Mapping[str, str | None]:
        return observed.camera_faults

    def _message(self, target: Target, observed: Observed) -> str:
        return f"No picture for {self.rule.for_s:g} s: {observed.camera_faults[target.name]}"


class Trouble(_Fault):
    @staticmethod
    def _faults(observed: Observed) -> Mapping[str, str | None]:
        return observed.own_faults

    def _message(self, target: Target, observed: Observed) -> str:
        return f"Trouble with {target.name} for {self.rule.for_s:g} s: {observed.own_faults[target.name]}"

    def _open(self, target: Target, observed: Observed) -> AlertEpisode:
        return replace(super()._open(target, observed), camera="")
