"""Posts alerts to a webhook, in order, from a thread of its own."""

from __future__ import annotations

import threading
import time

from cluster.config.outlets import WebhookConfig
from cluster.outlets.endpoint import Answer, Endpoint
from cluster.outlets.messages import Payload, encode
from cluster.outlets.sender import Delivery
from storage.queue.messages import Message, Messages

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0


def post(endpoint: Endpoint, message: Message) -> Answer:
    headers = {"Content-Type": "application/json", "Idempotency-Key": message.key}
    return endpoint.request("POST", encode(message.payload), headers)


class Webhook:
    name = "webhook"

    def __init__(self, config: WebhookConfig, waiting: Messages) -> None:
        self.waiting = waiting
        self._config, self._endpoint = config, Endpoint(config)
        self._changed = threading.Condition()
        self._fault: str | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._work, name="webhook", daemon=True)
        self._thread.start()

    def send(self, alert: Payload) -> None:
        with self._changed:
            self.waiting.put(Message(alert))
            self._changed.notify()

    def delivery(self) -> Delivery:
        with self._changed:
            return Delivery(len(self.waiting), self.waiting.lost, self._fault)

    def close(self, deadline_s: float) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(max(deadline_s - time.monotonic(), 0))

    def _work(self) -> None:
        pause_s = FIRST_PAUSE_S
        while True:
            with self._changed:
                self._changed.wait_for(lambda: len(self.waiting) or self._closing)
                last_try = self._closing
            if (message := self.waiting.take()) is None:
                if last_try:
                    return
                continue
            answer = post(self._endpoint, message)
            with self._changed:
                self._fault = None if answer.is_success else f"{self._config.describe()}: {answer.words}"
                if not (answer.may_pass and message.age_s < self._config.retry_for_s):
                    self.waiting.settle(message.key, answer.is_success)
                    pause_s = FIRST_PAUSE_S
                elif last_try:
                    return
                else:
                    self._changed.wait_for(lambda: self._closing, pause_s)
                    pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
