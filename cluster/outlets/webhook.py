"""Posts alerts to a webhook, in order, from a thread of its own."""

from __future__ import annotations

import re
import threading
import time
from base64 import b64encode
from collections import deque
from http import HTTPStatus
from urllib.parse import quote

from urllib3 import PoolManager, ProxyManager
from urllib3.exceptions import HTTPError, ProxyError

from cluster.config.outlets import WebhookConfig
from cluster.outlets.messages import Message, encode
from cluster.outlets.sender import MAX_WAITING_ALERTS, Delivery, describe_fault, tls_context
from pulseward.sources.address import Address

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0
WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_EARLY, HTTPStatus.TOO_MANY_REQUESTS)  # and all 5xx

_TUNNEL_REFUSED = re.compile(r"Tunnel connection failed: (\d+)")
_URL_SIGNS = "%/:?#[]@!$&'()*+,;="


class Webhook:
    """It follows no redirect, which could carry the password elsewhere, and ignores the environment's proxies."""

    name = "webhook"

    def __init__(self, config: WebhookConfig) -> None:
        self._config = config
        address = config.address()
        self._url = f"{address.scheme}://{address.host}{quote(address.path, safe=_URL_SIGNS)}"
        self._headers = {"Content-Type": "application/json", "User-Agent": "pulseward"}
        self._headers |= _login("Authorization", address)
        self._headers |= {name: value.get_secret_value() for name, value in config.headers.items()}
        self._pool = _pool(config)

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
            reply = self._pool.request(
                "POST",
                self._url,
                body=encode(alert),
                headers=headers,
                timeout=self._config.timeout_s,
                retries=False,
                redirect=False,
                preload_content=False,
            )
        except (HTTPError, OSError, ValueError) as error:
            return _describe(error), True
        status = reply.status
        reply.close()  # the body is never read, and no connection is kept
        if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
            return None, False
        return f"it answers HTTP {status}", status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in WORTH_RETRYING


def _login(header: str, address: Address) -> dict[str, str]:
    pair = f"{address.user}:{address.password or ''}"
    return {header: f"Basic {b64encode(pair.encode()).decode()}"} if address.user else {}


def _pool(config: WebhookConfig) -> PoolManager:
    """An https:// proxy may have a certificate that either the system or `ca_file` vouches for."""
    is_https = config.address().scheme == "https"
    tls = tls_context(config.ca_file) if is_https else None
    if not config.proxy:
        return PoolManager(ssl_context=tls)
    proxy, proxy_tls = Address.parse(config.proxy.get_secret_value()), None
    if proxy.scheme == "https":
        proxy_tls = tls_context(config.ca_file)
        proxy_tls.load_default_certs()
    return ProxyManager(
        f"{proxy.scheme}://{proxy.host}",
        proxy_headers=_login("Proxy-Authorization", proxy),
        proxy_ssl_context=proxy_tls,
        ssl_context=tls,
    )


def _describe(error: BaseException) -> str:
    """urllib3 wraps the socket's own error, in words that quote the address."""
    if isinstance(error, ProxyError):
        tunnel = _TUNNEL_REFUSED.match(str(error.original_error))
        return f"its proxy fails: {f'it answers HTTP {tunnel[1]}' if tunnel else _describe(error.original_error)}"
    if isinstance(error, HTTPError):
        wrapped = (each for each in (error.__cause__, *error.args) if isinstance(each, BaseException))
        if cause := next(wrapped, None):
            return _describe(cause)
    return describe_fault(error)
