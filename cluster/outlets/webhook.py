"""Posts alerts to a webhook, in order, from a thread of its own."""

from __future__ import annotations

import threading
import time
from base64 import b64encode
from collections import deque
from dataclasses import replace
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import URLError
from urllib.parse import quote
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

from cluster.config.outlets import WebhookConfig
from cluster.outlets.messages import Message, encode
from cluster.outlets.sender import MAX_WAITING_ALERTS, Delivery, describe_fault, tls_context
from pulseward.sources.address import Address

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0
WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_EARLY, HTTPStatus.TOO_MANY_REQUESTS)  # and all 5xx

_URL_SIGNS = "%/:?#[]@!$&'()*+,;="


class Webhook:
    """It follows no redirect, which could carry the password elsewhere, and ignores the environment's proxies."""

    name = "webhook"

    def __init__(self, config: WebhookConfig) -> None:
        self._config = config
        address = config.address()
        self._url = f"{address.scheme}://{address.host}{quote(address.path, safe=_URL_SIGNS)}"
        self._headers = {"Content-Type": "application/json", "User-Agent": "pulseward"}
        if address.user:
            login = b64encode(f"{address.user}:{address.password or ''}".encode()).decode()
            self._headers["Authorization"] = f"Basic {login}"
        self._headers |= {name: value.get_secret_value() for name, value in config.headers.items()}
        self._opener = OpenerDirector()
        self._opener.add_handler(HTTPHandler())
        if address.scheme == "https":
            self._opener.add_handler(HTTPSHandler(context=tls_context(config.ca_file)))
        if config.proxy:
            proxy = replace(Address.parse(config.proxy.get_secret_value()), path="")
            self._opener.add_handler(ProxyHandler({address.scheme: proxy.with_secrets()}))

        self._changed = threading.Condition()
        self._queue: deque[tuple[float, Message]] = deque()  # each with the time at which it is given up
        self._lost = 0
        self._fault: str | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._work, name="webhook", daemon=True)
        self._thread.start()

    def send(self, alert: Message) -> None:
        with self._changed:
            if len(self._queue) >= MAX_WAITING_ALERTS:
                del self._queue[1]  # the oldest that is not being posted
                self._lost += 1
            self._queue.append((time.monotonic() + self._config.retry_for_s, alert))
            self._changed.notify()

    def delivery(self) -> Delivery:
        with self._changed:
            return Delivery(len(self._queue), self._lost, self._fault)

    def close(self, deadline_s: float) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(max(deadline_s - time.monotonic(), 0))

    def _work(self) -> None:
        pause_s = FIRST_PAUSE_S
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closing)
                if not self._queue:
                    return
                (give_up_s, alert), last_try = self._queue[0], self._closing
            fault, may_pass = self._post(alert)
            with self._changed:
                self._fault = fault and f"{self._config.describe()}: {fault}"
                if not (may_pass and time.monotonic() < give_up_s):
                    self._queue.popleft()
                    self._lost += fault is not None
                    pause_s = FIRST_PAUSE_S
                elif last_try:
                    return
                else:
                    self._changed.wait_for(lambda: self._closing, pause_s)
                    pause_s = min(2 * pause_s, LONGEST_PAUSE_S)

    def _post(self, alert: Message) -> tuple[str | None, bool]:
        """The fault, if there was one, and whether it may pass."""
        headers = {**self._headers, "Idempotency-Key": f"{alert['id']}-{alert['event']}"}
        try:
            with self._opener.open(Request(self._url, encode(alert), headers), timeout=self._config.timeout_s) as reply:
                status = reply.status
        except (OSError, HTTPException, ValueError) as error:
            cause = error.reason if isinstance(error, URLError) and isinstance(error.reason, OSError) else error
            return describe_fault(cause), True
        if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
            return None, False
        return f"it answers HTTP {status}", status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in WORTH_RETRYING
