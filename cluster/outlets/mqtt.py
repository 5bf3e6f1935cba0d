"""Publishes to an MQTT broker. Paho's own thread does all the waiting and reconnecting."""

from __future__ import annotations

import socket
import sys
import threading
import time
from collections.abc import Callable, Mapping

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from cluster.config.fields import revealed
from cluster.config.outlets import MqttConfig
from cluster.outlets.messages import Message, encode
from cluster.outlets.sender import MAX_WAITING_ALERTS, Delivery, describe_fault, tls_context
from cluster.outlets.topics import Topics

KEEPALIVE_S = 15  # the broker publishes the last will after one and a half times this much silence
LONGEST_PAUSE_S = 30
CLOSING_POLL_S = 0.02


class Broker:
    """Alerts wait for the broker; retained states are published again on each connection; the rest is dropped.

    Unless it is `live`, it announces nothing and leaves no will, so that a replay cannot disturb a run.
    """

    name = "MQTT"

    def __init__(self, config: MqttConfig, live: bool, retained: Mapping[str, bytes | None]) -> None:
        """`retained` has every topic that will be retained, with its first payload if that is known."""
        self._topics = Topics(config)
        self._live = live
        self._where = "{}:{}".format(*config.endpoint())
        self._retained = dict(retained)
        self._retaining = threading.Lock()
        self._unacknowledged: list[MQTTMessageInfo] = []
        self._lost = 0
        self._closing = False
        self._fault: str | None = None

        # A restarted run takes over its old connection, whose will would otherwise follow the new "online".
        identity = f"{self._topics.node}@{socket.gethostname()}" if live else ""
        client = self._client = Client(CallbackAPIVersion.VERSION2, identity)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect, client.on_message = self._on_disconnect, self._on_message
        client.max_queued_messages_set(MAX_WAITING_ALERTS)
        client.reconnect_delay_set(max_delay=LONGEST_PAUSE_S)
        if config.user:
            client.username_pw_set(revealed(config.user), revealed(config.password))
        if config.tls:
            client.tls_set_context(tls_context(config.ca_file))
        if live:
            client.will_set(self._topics.status, "offline", qos=1, retain=True)
        client.connect_async(*config.endpoint(), KEEPALIVE_S)
        client.loop_start()

    def send(self, alert: Message) -> None:
        if sent := self._publish_surely(self._topics.alerts, encode(alert)):
            self._unacknowledged.append(sent)
        else:
            self._lost += 1

    def publish(self, topic: str, message: Message) -> None:
        if self._client.is_connected():
            self._client.publish(topic, encode(message))

    def retain(self, topic: str, message: Message) -> None:
        payload = encode(message)
        with self._retaining:
            if self._retained.get(topic) != payload and self._client.is_connected():
                self._client.publish(topic, payload, retain=True)
            self._retained[topic] = payload

    def delivery(self) -> Delivery:
        self._unacknowledged = [sent for sent in self._unacknowledged if not sent.is_published()]
        return Delivery(len(self._unacknowledged), self._lost, self._fault and f"{self._where}: {self._fault}")

    def close(self, deadline_s: float) -> None:
        _await(lambda: not self.delivery().waiting, deadline_s)
        with self._retaining:
            self._closing = True
        if self._live and self._client.is_connected():
            # A broker may drop what it has not yet read when the socket closes. Its receipt proves that it read all.
            farewell = self._publish_surely(self._topics.status, b"offline", retain=True)
            _await(lambda: farewell is None or farewell.is_published(), deadline_s)
        self._client.disconnect()
        stopping = threading.Thread(target=self._client.loop_stop, daemon=True)  # it may be stuck in connecting
        stopping.start()
        stopping.join(max(deadline_s - time.monotonic(), CLOSING_POLL_S))

    def _publish_surely(self, topic: str, payload: bytes, retain: bool = False) -> MQTTMessageInfo | None:
        """None if too many are waiting already."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if sent.rc == MQTTErrorCode.MQTT_ERR_QUEUE_SIZE:
            return None
        sent.rc = MQTTErrorCode.MQTT_ERR_AGAIN  # paho keeps it until there is a connection, yet calls that an error
        return sent

    def _on_connect(self, client: Client, _: object, flags: object, reason: ReasonCode, properties: object) -> None:
        self._fault = f"it refuses the connection ({str(reason).lower()})" if reason.is_failure else None
        with self._retaining:
            if self._live and not (reason.is_failure or self._closing):
                for topic, payload in self._retained.items():
                    if payload:
                        client.publish(topic, payload, retain=True)
                client.publish(self._topics.status, "online", retain=True)
                client.subscribe([(each, 0) for each in self._topics.retained_filters])

    def _on_connect_fail(self, *_: object) -> None:
        self._fault = describe_fault(sys.exception())

    def _on_disconnect(self, client: Client, _: object, flags: object, reason: ReasonCode, properties: object) -> None:
        if reason.is_failure:
            self._fault = self._fault or "the connection was lost"

    def _on_message(self, client: Client, _: object, message: MQTTMessage) -> None:
        """Clear what an earlier run retained for a camera, rule or zone that the config no longer has."""
        if message.retain and message.payload and message.topic not in self._retained:
            client.publish(message.topic, None, retain=True)


def _await(condition: Callable[[], bool], deadline_s: float) -> None:
    while not condition() and time.monotonic() < deadline_s:
        time.sleep(CLOSING_POLL_S)
