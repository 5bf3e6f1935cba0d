"""The MQTT topics, and how Home Assistant is told about them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from hashlib import sha256
from importlib.metadata import version
from urllib.parse import quote

from cluster.config.outlets import MqttConfig
from pulseward.records import Presence
from pulseward.vitals import HEART_RATE, VITALS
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
            for component, key, entity in _zone_entities():
                yield component, f"{key}_{identifier(zone)}", entity | reading | {"name": f"{zone} {entity['name']}"}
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


def _zone_entities() -> Iterator[tuple[str, str, dict[str, object]]]:
    """The component, key and settings of each. A null renders as None, which shows as unknown."""

    def showing(name: str, field: str) -> dict[str, object]:
        return {"name": name, "value_template": f"{{{{ value_json.{field} }}}}"}

    for vital in VITALS:
        name = vital.label if vital.label.isupper() else vital.label.lower()
        entity = showing(name, vital.column)
        if vital.words:
            entity |= {"device_class": "enum", "options": list(vital.words)}
        else:
            entity |= {
                "unit_of_measurement": vital.unit,
                "state_class": "measurement",
                "suggested_display_precision": 0,
            }
        if vital is HEART_RATE:  # its keys are those of version 1
            yield "sensor", "rate", entity | {"icon": "mdi:heart-pulse"}
            yield "sensor", "status", showing("status", "status")
            continue
        yield "sensor", vital.name, entity
        if vital.status_column:
            yield "sensor", f"{vital.name}-status", showing(f"{name} status", vital.status_column)
    payloads = {Presence.OCCUPIED.value: "ON", Presence.EMPTY.value: "OFF"}
    template = f"{{{{ {payloads}.get(value_json.presence) }}}}"
    yield "binary_sensor", "presence", {"name": "occupied", "value_template": template, "device_class": "occupancy"}
