"""A test alert: it opens and at once closes, and each receiver gets one attempt."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass

from cluster.config import Config
from cluster.config.outlets import MqttConfig, WebhookConfig
from cluster.outlets.endpoint import Endpoint
from cluster.outlets.messages import Payload, alert_message
from cluster.outlets.mqtt import POLL_S, Broker
from cluster.outlets.webhook import Webhook, post
from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from storage.queue.messages import Message, Messages
from storage.queue.queue import Queue

BROKER_S = 10.0  # how long the broker may take


@dataclass(frozen=True)
class Trial:
    outlet: str
    receiver: str
    delivered: bool
    answer: str


def send_test_alert(config: Config) -> list[Trial]:
    """It leaves a run that is going undisturbed, and stores nothing."""
    now_s = time.time()
    opened = AlertEpisode("test", "test", "", None, "This is a test from `pulseward test-alert`.", now_s)
    messages = [
        alert_message(AlertEvent(each), None, False) for each in (opened, opened.close(now_s, Ending.RUN_ENDED))
    ]
    trials = [_try_webhook(config.webhook, messages)] if config.webhook else []
    return trials + ([_try_broker(config.mqtt, messages)] if config.mqtt else [])


def _try_webhook(config: WebhookConfig, messages: Sequence[Payload]) -> Trial:
    endpoint = Endpoint(config)
    for message in messages:
        answer = post(endpoint, Message(message))
        if not answer.is_success:
            break
    return Trial(Webhook.name, config.describe(), answer.is_success, answer.words)


def _try_broker(config: MqttConfig, messages: Sequence[Payload]) -> Trial:
    broker, deadline_s = Broker(config, False, {}, Messages(Queue(), Broker.name)), time.monotonic() + BROKER_S
    for message in messages:
        broker.send(message)
    while (delivery := broker.delivery()).waiting and not delivery.fault and time.monotonic() < deadline_s:
        time.sleep(POLL_S)
    broker.close(time.monotonic())
    where = "{}:{}".format(*config.endpoint())
    fault = delivery.fault.removeprefix(f"{where}: ") if delivery.fault else "it does not answer in time"
    is_delivered = not (delivery.waiting or delivery.lost)
    return Trial(Broker.name, where, is_delivered, "it acknowledges the messages" if is_delivered else fault)
