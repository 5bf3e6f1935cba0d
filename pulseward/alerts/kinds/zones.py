"""Rules about a zone, whether or not anyone in it gives a reading."""

from __future__ import annotations

from collections.abc import Iterable

from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.person_state import PersonState
from pulseward.alerts.rules import Rule
from pulseward.alerts.tally import Tally
from pulseward.alerts.verdict import Verdict, of_word
from pulseward.records import Presence


class Absent(PersonState):
    """Whoever comes back is the person who left only if the zone's stay says so."""

    @classmethod
    def targets(cls, rule: Rule, observed: Observed) -> Iterable[Target]:
        return (observed.zone_target(zone, rule) for zone in observed.zones)

    def _judge(self, target: Target, observed: Observed) -> Verdict:
        zone, reading = observed.zones[target.name], observed.readings.get(target.name)
        verdict = of_word(zone.presence, breach=Presence.EMPTY, normal=Presence.OCCUPIED)
        if reading:
            self._follow_stay(observed.second, reading)
        if verdict is Verdict.NORMAL and (reading is None or reading.stay is None):
            self._doubt(observed.second, verdict)
        return verdict

    def _count_towards_opening(self, second: int, verdict: Verdict) -> None:
        if verdict is Verdict.NORMAL and second - self._tally.last_for >= self.rule.clear_s:
            self._tally = Tally()  # two trips do not add up to one absence
        super()._count_towards_opening(second, verdict)

    def _message(self, target: Target, observed: Observed) -> str:
        return f"Empty for {self.rule.for_s:g} s"
