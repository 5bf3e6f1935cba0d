"""The config of the ways out."""

from __future__ import annotations

import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from cluster.config.fields import (
    FilePath,
    Host,
    KeyFault,
    Port,
    Seconds,
    Secret,
    Section,
    revealed,
)
from pulseward.errors import PulsewardError
from pulseward.sources.address import Address

_HEADER_NAME = re.compile(r"[A-Za-z0-9_-]+")
_TOPIC = re.compile(r"[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*")


class EndpointConfig(Section):
    url: Secret
    user: Secret | None = Field(None, description="The user name for basic authentication.")
    password: Secret | None = Field(None, description="Its password.")
    headers: dict[str, Secret] = Field({}, description="More request headers, such as Authorization.")
    ca_file: FilePath | None = Field(None, description="Certificates to trust in place of the system's, as PEM.")
    proxy: Secret | None = Field(None, description="An http:// or https:// proxy. Proxy variables are not used.")
    timeout_s: float = Field(5.0, gt=0, le=120, description="How long one attempt may wait for the receiver.")

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        for key in ("url", "proxy"):
            if (text := revealed(getattr(self, key))) is not None:
                if not re.match(r"(?i)https?://", text):
                    raise KeyFault("This must start with http:// or https://.", key)
                try:
                    self.address() if key == "url" else Address.parse(text)
                except PulsewardError as error:
                    raise KeyFault(str(error), key) from None
        for name, value in self.headers.items():
            if not (_HEADER_NAME.fullmatch(name) and value.get_secret_value().isascii()):
                raise KeyFault(
                    "A header's name is letters, digits and dashes, and its value is ASCII.", "headers", name
                )
        return self

    def address(self) -> Address:
        return Address.parse(self.url.get_secret_value(), revealed(self.user), revealed(self.password))

    def describe(self) -> str:
        """The receiver, without the path: most services put a secret there."""
        address = self.address()
        return f"{address.scheme}://{address.host}"


class WebhookConfig(EndpointConfig):
    url: Secret = Field(description="The http:// or https:// address that each alert is posted to, as JSON.")
    retry_for_s: Seconds = Field(3600.0, description="How long a message is tried again before it is given up.")


class HeartbeatConfig(EndpointConfig):
    url: Secret = Field(description="The http:// or https:// address that gets a GET while readings flow.")
    every_s: Seconds = Field(60.0, description="How often it is called.")


class MqttConfig(Section):
    host: Host = Field(description="The broker's name or address.")
    port: Port | None = Field(None, description="Default: 1883, or 8883 with tls.")
    user: Secret | None = Field(None, description="The user name at the broker.")
    password: Secret | None = Field(None, description="Its password.")
    tls: bool = Field(False, description="Encrypt the connection, and check the broker's certificate.")
    ca_file: FilePath | None = Field(None, description="Certificates to trust in place of the system's, as PEM.")
    topic: str = Field("pulseward", description="The start of every topic. Give each run on a broker its own.")
    readings: bool = Field(True, description="Publish readings, and not only alerts and camera states.")
    every_s: int = Field(1, ge=1, le=60, description="Publish a subject's reading this often.")
    discovery: bool = Field(True, description="Announce zones, cameras and alerts to Home Assistant.")
    discovery_prefix: str = Field("homeassistant", description="Home Assistant's discovery prefix.")

    @field_validator("topic", "discovery_prefix")
    @classmethod
    def _is_a_topic(cls, topic: str) -> str:
        if len(topic) > 200 or not _TOPIC.fullmatch(topic):
            raise ValueError("A topic is letters, digits, dashes and underscores with / between, as in home/pulseward.")
        return topic

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.password and not self.user:
            raise KeyFault("A password needs a user.", "password")
        if self.ca_file and not self.tls:
            raise KeyFault("This needs tls: true.", "ca_file")
        return self

    def endpoint(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)


class MetricsConfig(Section):
    port: Port = Field(description="Serve Prometheus metrics on this port.")
    host: Host = Field("127.0.0.1", description="The address to listen on. 0.0.0.0 opens it to the network.")
