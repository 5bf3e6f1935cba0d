"""Applies every rule to every subject and camera, second by second."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.kinds.catalogue import STATE_CLASSES
from pulseward.alerts.observed import Observed, Target
from pulseward.alerts.person_state import PersonState, ReadingState
from pulseward.alerts.rule_state import RuleState
from pulseward.alerts.rules import Rule
from pulseward.alerts.timeline import Timeline
from pulseward.records import Join, Reading, ZoneState
from pulseward.subjects.plan import ANONYMOUS, MISTAKE_S


class _RecentJoin(NamedTuple):
    """What it takes to undo a join."""

    second: int
    into: str
    episodes: set[str]  # the ids of those that it carried over


class AlertWatcher:
    """Owns the open episodes. Second 0 is the Unix time `epoch_s`. It reads no clock: tell `timeline` of steps.

    `adopted` are episodes that an earlier run left open. They go on without being raised again.
    `zone_cameras` names the cameras of each zone, for alerts about a zone that has no reading.
    """

    def __init__(
        self,
        rules: Iterable[Rule],
        epoch_s: float,
        adopted: Iterable[AlertEpisode] = (),
        zone_cameras: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._zone_cameras = zone_cameras or {}
        self._rules = {rule.name: rule for rule in rules}
        self.timeline = Timeline(epoch_s)
        self._adopted = sorted(adopted, key=lambda episode: episode.started_unix_s)
        self._states: dict[tuple[str, str], RuleState] = {}  # by rule, and subject or camera
        self._joins: dict[str, _RecentJoin] = {}  # by the subject that was joined into another

    @property
    def open_episodes(self) -> tuple[AlertEpisode, ...]:
        return tuple(state.episode for state in self._states.values() if state.episode)

    def step(
        self,
        second: int,
        readings: Sequence[Reading] = (),
        joins: Sequence[Join] = (),
        camera_faults: Mapping[str, str | None] | None = None,
        own_faults: Mapping[str, str | None] | None = None,
        zones: Sequence[ZoneState] = (),
    ) -> list[AlertEvent]:
        """What opened or closed in `second`.

        `camera_faults` says why each camera gives no picture, and `own_faults` what is wrong with each part of the
        monitor; None if nothing is.
        """
        observed = Observed(
            second,
            readings={reading.subject: reading for reading in readings},
            zones={zone.subject: zone for zone in zones},
            zone_cameras=self._zone_cameras,
            camera_faults=camera_faults or {},
            own_faults=own_faults or {},
        )
        events = self._adopt(second)
        for join in joins:
            if join.subject == join.into:
                self._undo_join(join.subject)
            else:
                events += self._join(second, join)
        for rule in self._rules.values():
            is_in_force = rule.is_in_force(self.timeline.unix_s(second))
            events += self._watch(rule, observed) if is_in_force else self._rest(rule, second)
        for (_, name), state in self._states.items():
            if isinstance(state, PersonState):
                state.wait_if_blind(name, observed)
        return events + self._forget(second)

    def _rest(self, rule: Rule, second: int) -> list[AlertEvent]:
        """Outside its hours a rule holds nothing, so that it can raise a new alert when they begin again."""
        states = [self._states.pop(key) for key in list(self._states) if key[0] == rule.name]
        return [state.close(second, Ending.OUT_OF_HOURS) for state in states if state.episode]

    def _watch(self, rule: Rule, observed: Observed) -> list[AlertEvent]:
        events, state_class = [], STATE_CLASSES[rule.kind]
        for target in state_class.targets(rule, observed):
            state = self._states.get((rule.name, target.name))
            is_open = state is not None and state.episode is not None  # it follows its subject to other cameras
            if is_open or rule.covers(target.camera, target.subject):
                state = state or self._take_over_count(rule, target, observed)
                state = state or state_class(rule, self.timeline, observed.second)
                self._states[rule.name, target.name] = state
                events.append(state.take(target, observed))
        return [event for event in events if event]

    def _take_over_count(self, rule: Rule, newcomer: Target, observed: Observed) -> RuleState | None:
        """Outside zones a lost face comes back as a new subject. Its fault must not start from zero each time."""
        reading = observed.readings.get(newcomer.name)
        if reading is None or not ANONYMOUS.fullmatch(newcomer.name):
            return None
        for (rule_name, subject), state in self._states.items():
            is_lost = rule_name == rule.name and subject not in observed.readings and ANONYMOUS.fullmatch(subject)
            if is_lost and isinstance(state, ReadingState) and state.can_pass_to(observed.second, reading):
                state.change_person(observed.second)
                return self._states.pop((rule.name, subject))
        return None

    def _adopt(self, second: int) -> list[AlertEvent]:
        events = []
        for episode in self._adopted:
            rule, key = self._rules.get(episode.rule), (episode.rule, episode.subject or episode.camera)
            holds = rule and rule.episode_kind == episode.kind and rule.covers(episode.camera, episode.subject)
            if rule and holds and key not in self._states:
                self._states[key] = STATE_CLASSES[rule.kind](rule, self.timeline, second, episode)
            else:
                ending = Ending.MERGED if holds else Ending.RULE_CHANGED
                events.append(AlertEvent(episode.close(self.timeline.unix_s(second), ending)))
        self._adopted = []
        return events

    def _join(self, second: int, join: Join) -> list[AlertEvent]:
        events = []
        recent = self._joins[join.subject] = _RecentJoin(second, join.into, set())
        for rule in self._rules.values():
            joining = self._states.get((rule.name, join.subject))
            if not isinstance(joining, ReadingState):
                continue
            if join.since_s is not None and joining.began_before(join.since_s):
                continue  # what began before its person held the zone is not the zone's
            joining.stay = join.stay
            both = [self._states.pop((rule.name, name), None) for name in (join.into, join.subject)]
            rivals = [state for state in both if isinstance(state, ReadingState)]
            kept, *others = sorted(rivals, key=lambda state: state.seniority(second), reverse=True)
            events += [other.close(second, Ending.MERGED) for other in others if other.episode]
            if kept is joining and kept.episode:
                recent.episodes.add(kept.episode.id)
            kept.see(second)
            kept.rename(join.into)
            self._states[rule.name, join.into] = kept
        return events

    def _undo_join(self, subject: str) -> None:
        """An episode goes back with its subject. One that opened meanwhile may be either person's."""
        join = self._joins.pop(subject, None)
        if join is None:
            return
        for rule in self._rules:
            state = self._states.get((rule, join.into))
            if not isinstance(state, PersonState) or state.episode is None:
                continue
            if isinstance(state, ReadingState) and state.episode.id in join.episodes:
                state.rename(subject)
                self._states[rule, subject] = self._states.pop((rule, join.into))
            elif state.opened_second >= join.second:
                state.is_same_person = False

    def _forget(self, second: int) -> list[AlertEvent]:
        self._joins = {subject: join for subject, join in self._joins.items() if second - join.second <= MISTAKE_S}
        gone = [self._states.pop(key) for key, state in list(self._states.items()) if state.is_forgotten(second)]
        return [state.close(state.seen_second, Ending.OUT_OF_VIEW) for state in gone if state.episode]
