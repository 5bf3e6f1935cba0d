"""What a live run tells the MQTT broker each second."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from cluster.config import Config
from cluster.config.outlets import MqttConfig
from cluster.outlets.messages import reading_message
from cluster.outlets.mqtt import Broker
from cluster.outlets.topics import Topics
from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Reading, ZoneState, of_each_zone
from pulseward.vitals import VITALS
from storage.queue.messages import Messages
from storage.records import CameraHealth


class Publisher:
    def __init__(self, config: Config, mqtt: MqttConfig, waiting: Messages) -> None:
        self._mqtt, self._topics = mqtt, Topics(mqtt)
        self._zones, self._rules = config.zone_names(), tuple(config.alerts)
        self._statuses: dict[str, tuple[object, ...]] = {}  # of zones, and of those who were in view a second ago
        states = (*map(self._topics.camera, config.cameras), *map(self._topics.rule, self._rules))
        discovery = self._topics.discovery(self._zones, config.cameras, self._rules)
        self.broker = Broker(mqtt, live=True, retained={**discovery, **dict.fromkeys(states)}, waiting=waiting)

    def post_states(self, cameras: Sequence[CameraHealth], alerts: Sequence[AlertEpisode]) -> None:
        for health in cameras:
            state = {"camera": health.camera, "state": health.state, "detail": health.detail}
            self.broker.retain(self._topics.camera(health.camera), state)
        about = defaultdict(list)
        for episode in alerts:
            about[episode.rule].append(episode.subject or episode.camera or episode.message)
        for rule in self._rules:
            self.broker.retain(self._topics.rule(rule), {"rule": rule, "open": len(about[rule]), "about": about[rule]})

    def post_readings(
        self,
        second: int,
        unix_s: float,
        session: int | None,
        measured: Sequence[Reading],
        states: Sequence[ZoneState],
    ) -> None:
        """A change of status goes out at once, whatever `every_s` is, so that no stale value is left standing."""
        if not self._mqtt.readings:
            return
        readings = {reading.subject: reading for reading in measured}
        zones = {zone.subject: zone for zone in of_each_zone(self._zones, states)}
        before = self._statuses
        self._statuses = {name: _statuses(readings.get(name), zones.get(name)) for name in (*readings, *zones)}
        for subject in dict.fromkeys((*readings, *before, *zones)):
            was = before.get(subject, _statuses(None, ZoneState(subject)))
            if second % self._mqtt.every_s == 0 or was != self._statuses.get(subject):
                message = reading_message(subject, readings.get(subject), unix_s, session, zones.get(subject))
                self.broker.publish(self._topics.subject(subject), message)


def _statuses(reading: Reading | None, zone: ZoneState | None) -> tuple[object, ...]:
    """Of each sign: its status, or else its word, or else whether it has a value."""
    if reading is None:
        return (zone,)
    values = ((vital, vital.value(reading)) for vital in VITALS)
    return zone, *(vital.status(reading) or (value if vital.words else value is None) for vital, value in values)
