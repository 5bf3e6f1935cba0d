"""Requests to an HTTP address from the config."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import quote

from urllib3 import PoolManager, ProxyManager
from urllib3.exceptions import HTTPError, ProxyError

from cluster.config.outlets import EndpointConfig
from cluster.outlets.sender import describe_fault, tls_context
from pulseward.sources.address import Address

WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_EARLY, HTTPStatus.TOO_MANY_REQUESTS)  # and all 5xx

_TUNNEL_REFUSED = re.compile(r"Tunnel connection failed: (\d+)")
_URL_SIGNS = "%/:?#[]@!$&'()*+,;="


@dataclass(frozen=True)
class Answer:
    words: str
    is_success: bool = False
    may_pass: bool = False  # whether it is a fault that another attempt might not meet


class Endpoint:
    """It follows no redirect, which could carry the password elsewhere, and ignores the environment's proxies."""

    def __init__(self, config: EndpointConfig) -> None:
        self._config = config
        address = config.address()
        self._url = f"{address.scheme}://{address.host}{quote(address.path, safe=_URL_SIGNS)}"
        self._headers = {"User-Agent": "pulseward"}
        self._headers |= _login("Authorization", address)
        self._headers |= {name: value.get_secret_value() for name, value in config.headers.items()}
        self._pool = _pool(config)

    def request(self, method: str, body: bytes | None = None, headers: Mapping[str, str] | None = None) -> Answer:
        """The config's own headers go before `headers`."""
        try:
            reply = self._pool.request(
                method,
                self._url,
                body=body,
                headers={**(headers or {}), **self._headers},
                timeout=self._config.timeout_s,
                retries=False,
                redirect=False,
                preload_content=False,
            )
        except (HTTPError, OSError, ValueError) as error:
            return Answer(_describe(error), may_pass=True)
        status = reply.status
        reply.close()  # the body is never read, and no connection is kept
        may_pass = status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in WORTH_RETRYING
        return Answer(f"it answers HTTP {status}", HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES, may_pass)


def _login(header: str, address: Address) -> dict[str, str]:
    pair = f"{address.user}:{address.password or ''}"
    return {header: f"Basic {b64encode(pair.encode()).decode()}"} if address.user else {}


def _pool(config: EndpointConfig) -> PoolManager:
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
