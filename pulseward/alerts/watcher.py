"""Applies every rule to every subject and camera, second by second."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.rule_state import RuleState
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.records import Join, Reading


class AlertWatcher:
    """Owns the open episodes. Second 0 is the Unix time `epoch_s`; no clock is read.

    `adopted` are episodes that an earlier run left open. They go on without being raised again.
    """

    def __init__(self, rules: Iterable[Rule], epoch_s: float, adopted: Iterable[AlertEpisode] = ()) -> None:
        self._rules = {rule.name: rule for rule in rules}
        self._epoch_s = epoch_s
        self._adopted = sorted(adopted, key=lambda episode: episode.started_unix_s)
        self._states: dict[tuple[str, str], RuleState] = {}  # by rule, and subject or camera

    @property
    def open_episodes(self) -> tuple[AlertEpisode, ...]:
        return tuple(state.episode for state in self._states.values() if state.episode)

    def step(
        self,
        second: int,
        readings: Sequence[Reading] = (),
        joins: Sequence[Join] = (),
        camera_faults: Mapping[str, str | None] | None = None,
    ) -> list[AlertEvent]:
        """What opened or closed in `second`. `camera_faults` says why each camera gives no picture, or None."""
        events = self._adopt(second)
        for join in joins:
            if join.subject != join.into:  # an undone join: the evidence that follows sorts the episodes out
                events += self._join(second, join)
        for rule in self._rules.values():
            if rule.kind is RuleKind.OFFLINE:
                events += self._watch_cameras(rule, second, camera_faults or {})
            else:
                events += self._watch_subjects(rule, second, readings)
        return events + self._forget(second)

    def _watch_subjects(self, rule: Rule, second: int, readings: Sequence[Reading]) -> list[AlertEvent]:
        events = []
        for reading in readings:
            known = self._states.get((rule.name, reading.subject))
            # An open episode follows its subject into the view of other cameras.
            if (known and known.episode) or rule.covers(reading.camera, reading.subject):
                events.append(self._state(rule, reading.subject, second).take_reading(second, reading))
        return [event for event in events if event]

    def _watch_cameras(self, rule: Rule, second: int, faults: Mapping[str, str | None]) -> list[AlertEvent]:
        covered = (camera for camera in faults if rule.covers(camera, None))
        events = (self._state(rule, camera, second).take_camera(second, camera, faults[camera]) for camera in covered)
        return [event for event in events if event]

    def _state(self, rule: Rule, about: str, second: int) -> RuleState:
        if (rule.name, about) not in self._states:
            self._states[rule.name, about] = RuleState(rule, self._epoch_s, second)
        return self._states[rule.name, about]

    def _adopt(self, second: int) -> list[AlertEvent]:
        events = []
        for episode in self._adopted:
            rule, key = self._rules.get(episode.rule), (episode.rule, episode.subject or episode.camera)
            holds = rule and rule.kind == episode.kind and rule.covers(episode.camera, episode.subject)
            if rule and holds and key not in self._states:
                self._states[key] = RuleState(rule, self._epoch_s, second, episode)
            else:
                closed = replace(episode, ended_unix_s=max(self._epoch_s + second, episode.started_unix_s))
                events.append(AlertEvent(closed, Ending.MERGED if holds else Ending.RULE_CHANGED))
        self._adopted = []
        return events

    def _join(self, second: int, join: Join) -> list[AlertEvent]:
        events = []
        for rule in self._rules.values():
            if rule.kind is RuleKind.OFFLINE or (rule.name, join.subject) not in self._states:
                continue
            both = [self._states.pop((rule.name, name), None) for name in (join.into, join.subject)]
            kept, *others = sorted(filter(None, both), key=lambda state: state.seniority(second), reverse=True)
            events += [other.close(second, Ending.MERGED) for other in others if other.episode]
            kept.seen_second = second
            kept.episode = kept.episode and replace(kept.episode, subject=join.into)
            self._states[rule.name, join.into] = kept
        return events

    def _forget(self, second: int) -> list[AlertEvent]:
        gone = [self._states.pop(key) for key, state in list(self._states.items()) if state.is_forgotten(second)]
        return [state.close(state.seen_second, Ending.OUT_OF_VIEW) for state in gone if state.episode]
