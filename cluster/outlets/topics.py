"""The MQTT topics, and how Home Assistant is told about them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from hashlib import sha256
from importlib.metadata import version
from urllib.parse import quote

from cluster.config.outlets import MqttConfig
from storage.records import LIVE

MISSED_READINGS_S = 15  # past `every_s`; then Home Assistant shows a subject as unavailable


def level(name: str) -> str:
    """A name as one level of a topic. Signs that MQTT gives a meaning, such as / + and #, are percent-encoded."""
    return re.sub(r"[^\w.-]", lambda sign: quote(sign[0], safe="", errors="surrogatepass").replace("~", "%7E"), name)


def identifier(name: str) -> str:
    """A name in the few characters that Home Assistant allows. Different names give different identifiers."""
    plain = re.sub(r"[^a-z0-9-]", "_", name.lower())
    return plain if plain == name else f"{plain}_{sha256(level(name).encode()).hexdigest()[:8]}"


class Topics:
    def __init__(self, config: MqttConfig) -> None:
        self._config = config
        self.node = identifier(config.topic)
        self.status = f"{config.topic}/status"
        self.alerts = f"{config.topic}/alerts"
        # Everything that is retained for a camera, rule or zone matches one of these.
        self.retained_filters = (
            f"{config.topic}/cameras/+",
            f"{config.topic}/rules/+",
            f"{config.discovery_prefix}/+/{self.node}/+/config",
        )

    def subject(self, name: str) -> str:
        return f"{self._config.topic}/subjects/{level(name)}"

    def camera(self, name: str) -> str:
        return f"{self._config.topic}/cameras/{level(name)}"

    def rule(self, name: str) -> str:
        return f"{self._config.topic}/rules/{level(name)}"

    def discovery(self, zones: Iterable[str], cameras: Iterable[str], rules: Iterable[str]) -> dict[str, bytes]:
        """The retained message of each entity, by its topic. Passers-by get none: their names are not kept."""
        if not self._config.discovery:
            return {}
        release = version("pulseward")
        shared = {
            "availability_topic": self.status,
            "device": {"identifiers": [f"pulseward_{self.node}"], "name": self._config.topic, "sw_version": release},
            "origin": {"name": "Pulseward", "sw_version": release},
        }
        return {
            f"{self._config.discovery_prefix}/{component}/{self.node}/{key}/config": json.dumps(
                {"unique_id": f"{self.node}_{key}", **entity, **shared}
            ).encode()
            for component, key, entity in self._entities(zones if self._config.readings else (), cameras, rules)
        }

    def _entities(
        self, zones: Iterable[str], cameras: Iterable[str], rules: Iterable[str]
    ) -> Iterator[tuple[str, str, dict[str, object]]]:
        entity: dict[str, object]
        for zone in zones:
            reading = {"state_topic": self.subject(zone), "expire_after": self._config.every_s + MISSED_READINGS_S}
            entity = {
                "name": f"{zone} heart rate",
                "value_template": "{{ value_json.bpm }}",  # null renders as None, which shows as unknown
                "unit_of_measurement": "bpm",
                "state_class": "measurement",
                "suggested_display_precision": 0,
                "icon": "mdi:heart-pulse",
            }
            yield "sensor", f"rate_{identifier(zone)}", entity | reading
            entity = {"name": f"{zone} status", "value_template": "{{ value_json.status }}"}
            yield "sensor", f"status_{identifier(zone)}", entity | reading
        for camera in cameras:
            entity = {
                "name": f"{camera} camera",
                "state_topic": self.camera(camera),
                "value_template": f"{{{{ 'ON' if value_json.state == '{LIVE}' else 'OFF' }}}}",
                "device_class": "connectivity",
                "entity_category": "diagnostic",
            }
            yield "binary_sensor", f"camera_{identifier(camera)}", entity
        for rule in rules:
            entity = {
                "name": f"{rule} alert",
                "state_topic": self.rule(rule),
                "json_attributes_topic": self.rule(rule),
                "value_template": "{{ 'ON' if value_json.open else 'OFF' }}",
                "device_class": "problem",
            }
            yield "binary_sensor", f"alert_{identifier(rule)}", entity
