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
from pulseward.records import Reading, Status
from storage.records import CameraHealth


class Bulletin:
    def __init__(self, config: Config, mqtt: MqttConfig, session: int, epoch_s: float) -> None:
        self._mqtt, self._topics = mqtt, Topics(mqtt)
        self._session, self._epoch_s = session, epoch_s
        self._zones, self._rules = config.zone_names(), tuple(config.alerts)
        self._statuses: dict[str, Status] = {}  # of those who were in view a second ago
        states = (*map(self._topics.camera, config.cameras), *map(self._topics.rule, self._rules))
        discovery = self._topics.discovery(self._zones, config.cameras, self._rules)
        self.broker = Broker(mqtt, live=True, retained={**discovery, **dict.fromkeys(states)})

    def post(
        self, second: int, readings: Sequence[Reading], cameras: Sequence[CameraHealth], alerts: Sequence[AlertEpisode]
    ) -> None:
        if self._mqtt.readings:
            self._post_readings(second, {reading.subject: reading for reading in readings})
        for health in cameras:
            state = {"camera": health.camera, "state": health.state, "detail": health.detail}
            self.broker.retain(self._topics.camera(health.camera), state)
        about = defaultdict(list)
        for episode in alerts:
            about[episode.rule].append(episode.subject or episode.camera)
        for rule in self._rules:
            self.broker.retain(self._topics.rule(rule), {"rule": rule, "open": len(about[rule]), "about": about[rule]})

    def _post_readings(self, second: int, readings: dict[str, Reading]) -> None:
        """A change of status goes out at once, whatever `every_s` is, so that no stale rate is left standing."""
        before, self._statuses = self._statuses, {subject: reading.status for subject, reading in readings.items()}
        for subject in dict.fromkeys((*readings, *before, *self._zones)):
            if second % self._mqtt.every_s == 0 or before.get(subject) != self._statuses.get(subject):
                message = reading_message(subject, readings.get(subject), self._epoch_s + second, self._session)
                self.broker.publish(self._topics.subject(subject), message)
