"""Publishes to an MQTT broker. A thread of its own does all the waiting and reconnecting."""

from __future__ import annotations

import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing

from paho.mqtt.client import MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import MQTTProtocolVersion

from cluster.config.outlets import MqttConfig
from cluster.outlets.messages import Payload, encode
from cluster.outlets.mqtt_connection import Connection, Login
from cluster.outlets.sender import Delivery, describe_fault, tls_context
from cluster.outlets.topics import Topics
from storage.queue.messages import Message, Messages

FIRST_PAUSE_S = 1.0
LONGEST_PAUSE_S = 30.0
POLL_S = 0.02
VERSIONS = (MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311)  # only 5 tells of a message that was refused


class Broker:
    """Alerts wait for the broker; retained states are published again on each connection; the rest is dropped.

    Unless it is `live`, it announces nothing and leaves no will, so that a replay cannot disturb a run.

    A broker answers no message of QoS 0, even one that its access list denies. So each branch of topics is probed:
    its first message on a connection has QoS 1, and so have later ones for as long as they are refused.
    """

    name = "MQTT"

    def __init__(self, config: MqttConfig, live: bool, retained: Mapping[str, bytes | None], waiting: Messages) -> None:
        """`retained` has every topic that will be retained, with its first payload if that is known."""
        self._topics = Topics(config)
        self.waiting, self._live = waiting, live
        self._where = "{}:{}".format(*config.endpoint())
        # A restarted run takes over its old connection, whose will would otherwise follow the new "online".
        identity = f"{self._topics.node}@{socket.gethostname()}" if live else ""
        tls = tls_context(config.ca_file) if config.tls else None
        self._login = Login(config, tls, identity, self._topics.status if live else None)

        self._lock = threading.Lock()
        self._connection: Connection | None = None  # once the broker has accepted it
        self._retained = dict(retained)
        self._message: Message | None = None  # the alert that was last published
        self._unanswered: dict[str, MQTTMessageInfo] = {}  # by branch: at most one message of QoS 1 each
        self._allowed: set[str] = set()
        self._refused: dict[str, str] = {}  # the broker's reason, by branch
        self._fault: str | None = None

        self._news, self._closing = threading.Event(), threading.Event()
        self._deadline_s = 0.0
        self._thread = threading.Thread(target=self._work, name="mqtt", daemon=True)
        self._thread.start()

    def send(self, alert: Payload) -> None:
        self.waiting.put(Message(alert))
        self._news.set()

    def publish(self, topic: str, message: Payload) -> None:
        with self._lock:
            self._publish(topic, encode(message))

    def retain(self, topic: str, message: Payload) -> None:
        payload = encode(message)
        with self._lock:
            if self._retained.get(topic) != payload:
                self._publish(topic, payload, retain=True)
            self._retained[topic] = payload

    def delivery(self) -> Delivery:
        with self._lock:
            refusals = ", ".join(f"{branch} ({reason})" for branch, reason in sorted(self._refused.items()))
            fault = self._fault or (f"it refuses messages to {refusals}" if refusals else None)
            return Delivery(len(self.waiting), self.waiting.lost, fault and f"{self._where}: {fault}")

    def close(self, deadline_s: float) -> None:
        _await(lambda: not len(self.waiting), deadline_s)
        self._deadline_s = deadline_s
        self._closing.set()
        self._news.set()
        self._thread.join(max(deadline_s - time.monotonic(), POLL_S))  # it may be stuck in connecting

    def _work(self) -> None:
        pause_s = FIRST_PAUSE_S
        while not self._closing.is_set():
            if self._connect_and_serve():
                pause_s = FIRST_PAUSE_S
            self._closing.wait(pause_s)
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)

    def _connect_and_serve(self) -> bool:
        """Whether the broker accepted a connection. One that lacks a version says so, or just hangs up."""
        for version in VERSIONS:
            try:
                connection = Connection(self._login, version, self._news)
            except (OSError, ValueError) as error:
                self._fault = describe_fault(error)
                return False
            with closing(connection):
                while connection.answer is None and not (connection.ended or self._closing.is_set()):
                    self._await_news()
                answer = connection.answer
                if answer is not None and not answer.is_failure:
                    self._serve(connection)
                    return True
            if self._closing.is_set():
                return False
            if answer is not None and answer != "Unsupported protocol version":
                break
        self._fault = "it gives no valid answer" if answer is None else f"it refuses the connection ({answer})".lower()
        return False

    def _serve(self, connection: Connection) -> None:
        with self._lock:
            self._connection, self._fault = connection, None
            self._unanswered, self._allowed = {}, set()
            if self._live:
                for topic, payload in self._retained.items():
                    if payload:
                        self._publish(topic, payload, retain=True)
                self._publish(self._topics.status, b"online", retain=True)
                filters = self._topics.retained_filters
                connection.subscribe(filters, lambda message: self._clear_if_stale(connection, message))
        while not (connection.ended or self._closing.is_set()):
            with self._lock:
                self._read_receipts(connection)
            if self._topics.alerts not in self._unanswered and (message := self.waiting.take()):
                with self._lock:
                    sent = connection.publish(self._topics.alerts, encode(message.payload), 1)
                    self._message, self._unanswered[self._topics.alerts] = message, sent
            self._await_news()
        with self._lock:
            self._connection = None
            self._read_receipts(connection)
            self._unanswered = {}
        if connection.ended:
            self._fault = "the connection was lost"
        elif self._live:
            # A broker may drop what it has not yet read when the socket closes. Its receipt proves that it read all.
            farewell = connection.publish(self._topics.status, b"offline", qos=1, retain=True)
            _await(lambda: connection.ended or connection.receipt(farewell) is not None, self._deadline_s)

    def _await_news(self) -> None:
        """Paho announces a receipt just before it can be read, hence the polling."""
        self._news.wait(POLL_S if self._unanswered else None)
        self._news.clear()

    def _publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Call with the lock held."""
        if self._connection is None:
            return
        branch = self._branch(topic)
        if branch in self._allowed or branch in self._unanswered:
            self._connection.publish(topic, payload, retain=retain)
        else:
            self._unanswered[branch] = self._connection.publish(topic, payload, qos=1, retain=retain)
            self._news.set()

    def _branch(self, topic: str) -> str:
        config = self._login.config
        if topic == self._topics.status:
            return topic
        parent = topic.rpartition("/")[0]
        return f"{parent}/+" if parent.rpartition("/")[0] == config.topic else f"{config.discovery_prefix}/#"

    def _read_receipts(self, connection: Connection) -> None:
        for branch, sent in list(self._unanswered.items()):
            if (receipt := connection.receipt(sent)) is None:
                continue
            del self._unanswered[branch]
            if receipt.refusal:
                self._refused[branch] = receipt.refusal
            else:
                self._refused.pop(branch, None)
                self._allowed.add(branch)
            if branch == self._topics.alerts and self._message:
                self.waiting.settle(self._message.key, delivered=receipt.refusal is None)

    def _clear_if_stale(self, connection: Connection, message: MQTTMessage) -> None:
        """Clear what an earlier run retained for a camera, rule or zone that the config no longer has."""
        if message.retain and message.payload and message.topic not in self._retained:
            connection.publish(message.topic, None, retain=True)


def _await(condition: Callable[[], bool], deadline_s: float) -> None:
    while not condition() and time.monotonic() < deadline_s:
        time.sleep(POLL_S)
