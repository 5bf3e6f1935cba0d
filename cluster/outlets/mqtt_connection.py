"""One connection to an MQTT broker. It never reconnects, so nothing stale is ever sent again."""

from __future__ import annotations

import ssl
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from cluster.config.fields import revealed
from cluster.config.outlets import MqttConfig

KEEPALIVE_S = 15  # the broker publishes the last will after one and a half times this much silence


@dataclass(frozen=True)
class Login:
    config: MqttConfig
    tls: ssl.SSLContext | None
    identity: str
    will_topic: str | None  # where the broker says `offline` if the connection breaks


@dataclass(frozen=True)
class Receipt:
    """The broker's answer to a message of QoS 1."""

    refusal: str | None  # always None in MQTT 3.1.1, which acknowledges what it throws away


class Connection:
    """Paho's thread sets `news` whenever the broker has answered or gone."""

    def __init__(self, login: Login, version: MQTTProtocolVersion, news: threading.Event) -> None:
        """Raises `OSError` if the broker is out of reach."""
        self.answer: ReasonCode | None = None
        self.ended = False
        self._news = news
        self._refusals: dict[int, str] = {}  # by message id
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, login.identity, protocol=version, reconnect_on_failure=False
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_publish = self._on_publish
        if login.config.user:
            client.username_pw_set(revealed(login.config.user), revealed(login.config.password))
        if login.tls:
            client.tls_set_context(login.tls)
        if login.will_topic:
            client.will_set(login.will_topic, "offline", qos=1, retain=True)
        client.connect(*login.config.endpoint(), KEEPALIVE_S)
        client.loop_start()

    def publish(self, topic: str, payload: bytes | None, qos: int = 0, retain: bool = False) -> MQTTMessageInfo:
        return self._client.publish(topic, payload, qos, retain)

    def receipt(self, sent: MQTTMessageInfo) -> Receipt | None:
        """None until the broker has answered. Ask no more after that."""
        if sent.rc != MQTTErrorCode.MQTT_ERR_SUCCESS or not sent.is_published():
            return None
        return Receipt(self._refusals.pop(sent.mid, None))

    def subscribe(self, filters: Iterable[str], on_message: Callable[[MQTTMessage], None]) -> None:
        self._client.on_message = lambda _, __, message: on_message(message)
        self._client.subscribe([(each, 0) for each in filters])

    def close(self) -> None:
        client = self._client
        client.disconnect()
        client.loop_stop()
        # Paho closes two of its sockets only when it is freed, which these references back to it would put off.
        client.on_connect = client.on_disconnect = client.on_publish = client.on_message = None

    def _on_connect(self, client: Client, _: object, flags: object, reason: ReasonCode, properties: object) -> None:
        self.answer = reason
        self._news.set()

    def _on_disconnect(self, *_: object) -> None:
        self.ended = True
        self._news.set()

    def _on_publish(self, client: Client, _: object, mid: int, reason: ReasonCode, properties: object) -> None:
        if reason.is_failure:
            self._refusals[mid] = str(reason).lower()
        self._news.set()
