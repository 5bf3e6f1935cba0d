"""Rules about the cameras and the monitor itself."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from pulseward.alerts.episode import AlertEpisode
from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.rule_state import RuleState
from pulseward.alerts.rules import Rule
from pulseward.alerts.verdict import Verdict


class Offline(RuleState):
    @classmethod
    def targets(cls, rule: Rule, observed: Observed) -> Iterable[Target]:
        return map(Target, observed.camera_faults)

    def _judge(self, target: Target, observed: Observed) -> Verdict:
        return Verdict.BREACH if observed.camera_faults[target.name] else Verdict.NORMAL

    def _message(self, target: Target, observed: Observed) -> str:
        return f"No picture for {self.rule.for_s:g} s: {observed.camera_faults[target.name]}"


class Trouble(RuleState):
    @classmethod
    def targets(cls, rule: Rule, observed: Observed) -> Iterable[Target]:
        return map(Target, observed.own_faults)

    def _judge(self, target: Target, observed: Observed) -> Verdict:
        return Verdict.BREACH if observed.own_faults[target.name] else Verdict.NORMAL

    def _message(self, target: Target, observed: Observed) -> str:
        return f"Trouble with {target.name} for {self.rule.for_s:g} s: {observed.own_faults[target.name]}"

    def _open(self, target: Target, observed: Observed) -> AlertEpisode:
        return replace(super()._open(target, observed), camera="")
