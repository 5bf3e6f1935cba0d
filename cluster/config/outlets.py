"""The config of alerts and of the ways out."""

from __future__ import annotations

import re
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from cluster.config.fields import (
    FilePath,
    Host,
    KeyFault,
    Names,
    Port,
    Seconds,
    Secret,
    Section,
    Share,
    one_of,
    revealed,
)
from pulseward.alerts.rules import RATE_KINDS, SUBJECT_KINDS, Rule, RuleKind
from pulseward.errors import PulsewardError
from pulseward.sources.address import Address

MAX_BPM = 300
MAX_WITHIN_S = 3600

_HEADER_NAME = re.compile(r"[A-Za-z0-9_-]+")
_TOPIC = re.compile(r"[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*")
_ONLY_FOR = {
    "bpm": RATE_KINDS,
    "margin_bpm": RATE_KINDS,
    "within_s": (RuleKind.CHANGE,),
    "zones": SUBJECT_KINDS,
    "cameras": (*SUBJECT_KINDS, RuleKind.OFFLINE),
    "gone_s": SUBJECT_KINDS,
    "min_confidence": SUBJECT_KINDS,
}


class AlertConfig(Section):
    when: Annotated[RuleKind, one_of(RuleKind)] = Field(
        description="above, below, change, unreadable, offline, or trouble for the monitor's own."
    )
    bpm: float = Field(Rule.bpm, gt=0, le=MAX_BPM, description="The limit; for change, the size of the change.")
    for_s: Seconds = Field(Rule.for_s, description="The alert opens after this many seconds of evidence.")
    clear_s: Seconds = Field(Rule.clear_s, description="It closes after this many seconds of being back to normal.")
    margin_bpm: float = Field(
        Rule.margin_bpm, ge=0, le=MAX_BPM, description="A rate is back to normal only this far inside the limit."
    )
    within_s: Seconds = Field(Rule.within_s, le=MAX_WITHIN_S, description="change: how far back the rate is compared.")
    gap_s: Seconds = Field(Rule.gap_s, description="A count starts again after a longer gap in the evidence.")
    gone_s: Seconds = Field(Rule.gone_s, description="The alert closes once its subject is out of view for this long.")
    min_confidence: Share = Field(Rule.min_confidence, description="Less certain readings count as no reading.")
    zones: Names = Field((), description="Only the subjects of these zones. Default: everyone.")
    cameras: Names = Field((), description="Only these cameras. Default: all.")

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for key, kinds in _ONLY_FOR.items():
            if key in self.model_fields_set and self.when not in kinds:
                raise KeyFault(f"A rule with when: {self.when} has no use for this. Remove it.", key)
        if self.when in RATE_KINDS and not self.bpm:
            raise KeyFault(f"A rule with when: {self.when} needs this key.", "bpm")
        if self.when is RuleKind.CHANGE and self.margin_bpm >= self.bpm:
            raise KeyFault("This must be above margin_bpm, or the alert could never close.", "bpm")
        return self

    def rule(self, name: str) -> Rule:
        return Rule(name, self.when, **self.model_dump(exclude={"when"}))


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
