"""The config of the web view."""

from __future__ import annotations

from ipaddress import ip_address, ip_network
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cluster.config.fields import FilePath, Host, KeyFault, Port, Section, listed

DEFAULT_PORT = 8750


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _network(text: str) -> str:
    try:
        network = ip_network(text)
    except ValueError:
        raise ValueError("This must be the proxy's IP address, or its network, as in 10.0.0.0/24.") from None
    if not network.prefixlen:
        raise ValueError("This would take everyone for the proxy. Give its own address.")
    return text


class WebConfig(Section):
    port: Port = Field(DEFAULT_PORT, description="Serve the web view on this port.")
    host: Host = Field("127.0.0.1", description="The address to listen on. Beyond loopback it needs TLS or a proxy.")
    names: Annotated[tuple[Host, ...], BeforeValidator(listed)] = Field(
        (), description="The host names that browsers use for it, besides the machine's own."
    )
    cert_file: FilePath | None = Field(None, description="For TLS: the certificate and its chain, as PEM.")
    key_file: FilePath | None = Field(None, description="Its private key, unless cert_file holds that too.")
    proxy: Annotated[tuple[Annotated[str, AfterValidator(_network)], ...], BeforeValidator(listed)] = Field(
        (), description="The IP addresses of a reverse proxy that adds TLS. No other machine is then answered."
    )

    @model_validator(mode="after")
    def _is_private(self) -> Self:
        if self.key_file and not self.cert_file:
            raise KeyFault("A key needs its certificate.", "key_file")
        if not (is_loopback(self.host) or self.cert_file or self.proxy):
            raise KeyFault(
                "Beyond loopback, passwords and readings need TLS. Give cert_file and key_file, "
                "or declare a reverse proxy that adds it with proxy.",
                "host",
            )
        return self

    def url(self) -> str:
        """Where a browser finds it."""
        if self.proxy and self.names:
            return f"https://{self.names[0]}"
        host = self.names[0] if self.names else "localhost" if self.host in ("0.0.0.0", "::") else self.host
        return f"{'https' if self.cert_file else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}"
