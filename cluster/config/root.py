"""The whole config."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, ValidationInfo, field_validator, model_validator
from sqlalchemy import make_url

from cluster.config.alerts import AlertConfig
from cluster.config.cameras import CameraConfig
from cluster.config.fields import FilePath, KeyFault, Name, Secret, Section, Share, absolute, one_of, revealed
from cluster.config.outlets import HeartbeatConfig, MetricsConfig, MqttConfig, WebhookConfig
from cluster.config.web import WebConfig
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.errors import PulsewardError
from pulseward.pulse.catalogue import METHODS, method_class
from pulseward.pulse.parameters import parse_options
from pulseward.settings import DETECTORS, Settings
from storage.address import describe, parse_address
from storage.queue.spool import DEFAULT_MAX_READINGS
from storage.records import DEFAULT_DATABASE

MAX_CAMERAS = 2000
MAX_RULES = 1000
MAX_ACTORS = 10_000
DAY_S = 24 * 3600
TROUBLE_RULE = "pulseward-trouble"
TROUBLE_S = 30.0  # longer than an actor takes to be replaced and to warm up again


class ClusterConfig(Section):
    warm_subject_actors: int = Field(
        2,
        ge=0,
        le=MAX_ACTORS,
        description="Subject actors that are started ahead. Unless this is set, a single camera gets one.",
    )
    max_subject_actors: int | None = Field(
        None, ge=1, le=MAX_ACTORS, description="Past this many, subjects share actors. Default: by the number of cores."
    )
    spool_max_readings: int = Field(
        DEFAULT_MAX_READINGS, ge=1, le=10**8, description="Readings that may wait on disk while the database is down."
    )

    def warm_for(self, cameras: int) -> int:
        is_chosen = "warm_subject_actors" in self.model_fields_set
        return self.warm_subject_actors if is_chosen else min(self.warm_subject_actors, cameras)


class Config(Section):
    database_address: Secret = Field(
        SecretStr(DEFAULT_DATABASE),
        alias="database",
        validate_default=True,
        description="A SQLAlchemy URL, or the path of a SQLite file.",
    )
    database_user: Secret | None = Field(None, description="Replaces the URL's user name.")
    database_password: Secret | None = Field(None, description="Replaces its password, with no percent-encoding.")
    retention_days: float | None = Field(None, gt=0, le=36500, description="Erase older readings. Default: keep all.")
    method: Annotated[str, one_of(METHODS)] = Field(Settings.method, description="A name from `pulseward methods`.")
    options: dict[str, Any] = Field({}, description="Parameters of that method.")
    min_confidence: Share | None = Field(None, description="Withhold less certain rates. Default: the method's own.")
    detector: Annotated[str, one_of(DETECTORS)] | None = Field(
        None, description="yunet, haar or yolo. Default: the method's own."
    )
    detector_model: FilePath | None = Field(None, description="The detector's model file. yolo needs one.")
    cameras: dict[Name, CameraConfig] = Field({}, max_length=MAX_CAMERAS, description="The cameras, by name.")
    cluster: ClusterConfig = Field(ClusterConfig.model_construct(), description="The numbers of actors, and the spool.")
    alerts: dict[Name, AlertConfig] = Field({}, max_length=MAX_RULES, description="The alert rules, by name.")
    webhook: WebhookConfig | None = Field(None, description="Post alerts to this receiver.")
    mqtt: MqttConfig | None = Field(None, description="Publish alerts and readings to this broker.")
    metrics: MetricsConfig | None = Field(None, description="Serve Prometheus metrics. Default: off.")
    heartbeat: HeartbeatConfig | None = Field(None, description="Call this address while readings flow.")
    web: WebConfig | None = Field(None, description="Serve the web view during `run`. Default: off.")

    @field_validator("database_address")
    @classmethod
    def _from_the_configs_folder(cls, address: SecretStr, info: ValidationInfo) -> SecretStr:
        text = address.get_secret_value().strip()
        try:
            url = parse_address(text)
        except PulsewardError as error:
            raise ValueError(str(error)) from None
        if url.get_backend_name() == "sqlite":
            url = url.set(database=absolute(str(make_url(text).database) if "://" in text else text, info))
        return SecretStr(url.render_as_string(hide_password=False))

    @model_validator(mode="after")
    def _login_fits_the_database(self) -> Self:
        url = parse_address(self.database_address.get_secret_value())
        for key in sorted({"database_user", "database_password"} & self.model_fields_set):
            if url.get_backend_name() == "sqlite":
                raise KeyFault("A SQLite database has no user or password. Remove this.", key)
            if not (url.username or self.database_user):
                raise KeyFault("A password needs database_user, or a user in the URL.", key)
        return self

    @property
    def database(self) -> str:
        """The URL to connect to, with its password. Show `describe_database()` instead."""
        url = parse_address(self.database_address.get_secret_value())
        url = url.set(username=revealed(self.database_user), password=revealed(self.database_password))
        return url.render_as_string(hide_password=False)

    @property
    def retention_s(self) -> float | None:
        return None if self.retention_days is None else self.retention_days * DAY_S

    def describe_database(self) -> str:
        return describe(parse_address(self.database))

    def settings(self) -> Settings:
        options = parse_options(method_class(self.method), self.options)
        return Settings(self.method, options, self.min_confidence, self.detector, self.detector_model)

    def rules(self) -> tuple[Rule, ...]:
        return tuple(alert.rule(name) for name, alert in self.alerts.items())

    def with_trouble_rule(self) -> Self:
        """A live run alerts on its own trouble, whether or not the config has a rule for that."""
        if any(alert.when is RuleKind.TROUBLE for alert in self.alerts.values()):
            return self
        rule = AlertConfig.model_validate({"when": RuleKind.TROUBLE, "for_s": TROUBLE_S, "clear_s": TROUBLE_S})
        return self.model_copy(update={"alerts": {TROUBLE_RULE: rule, **self.alerts}})

    def zone_names(self) -> list[str]:
        return sorted({zone for camera in self.cameras.values() for zone in camera.zones})

    def redacted(self) -> dict[str, Any]:
        """What the file set, as JSON values without any secret, for storing."""
        values = self.model_dump(mode="json", by_alias=True, exclude_unset=True)
        values["database"] = self.describe_database()
        for name, camera in self.cameras.items():
            values["cameras"][name]["source"] = camera.spec().describe()
        for key, endpoint in (("webhook", self.webhook), ("heartbeat", self.heartbeat)):
            if endpoint:
                values[key]["url"] = endpoint.describe()
        return values
