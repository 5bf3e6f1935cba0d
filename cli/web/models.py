"""What the API answers. These classes are its OpenAPI description."""

from __future__ import annotations

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from cli.output import printable
from pulseward.records import Presence
from storage.reading.alerts import StoredAlert
from storage.reading.queries import READING_COLUMNS
from storage.records import CameraHealth
from storage.schema import UtcTime, Words, measurements

NOT_LIVE = "not live"


class Model(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


class Sign(Model):
    value: float | str | None = None
    reason: str = ""
    """In plain words, why there is no value."""


class Tile(Model):
    subject: str
    session: int
    is_zone: bool
    """If not, the name means another person in each session."""
    presence: Presence | None = None
    """Zones only."""
    camera: str = ""
    timestamp: datetime | None = None
    """Of its reading. None: it has none."""
    reason: str = ""
    """In plain words, why it has no reading."""
    vitals: dict[str, Sign] = {}
    """By name, such as heart_rate and breathing_rate."""
    wave: list[int] = []
    """3 s of the pulse wave, in levels from 0 to 7."""
    trend: list[int | None] = []
    """The heart rate of the last 5 minutes of this stay, in steps of 5 s, oldest first."""

    def without_numbers(self) -> Tile:
        return Tile(subject=self.subject, session=self.session, is_zone=self.is_zone, reason=NOT_LIVE.capitalize())


class Board(Model):
    """Everything about now. It holds no vital sign that is not live."""

    not_live: list[str] = []
    """Why numbers are missing, for each run that is not live."""
    trouble: list[str] = []
    """What else is wrong with the monitor."""
    kind: str = ""
    """Of the session: run, replay or demo."""
    alerts: list[StoredAlert] = []
    """The open ones; first those that nobody has acknowledged."""
    tiles: list[Tile] = []
    cameras: list[CameraHealth] = []
    age_s: float = 0.0
    """Since the oldest of its numbers was stored."""
    sent_s: float = 0.0
    """On a steady clock of the server's, by which a client can tell that an event was held up."""

    def without_numbers(self, reason: str) -> Board:
        tiles = [tile.without_numbers() for tile in self.tiles if tile.is_zone]
        cameras = [CameraHealth(each.camera, NOT_LIVE) for each in self.cameras]
        return Board(not_live=[printable(reason)], kind=self.kind, alerts=self.alerts, tiles=tiles, cameras=cameras)


def _column_type(name: str) -> Any:
    column = measurements.c[name]
    kind = {UtcTime: datetime, Words: str}.get(type(column.type)) or column.type.python_type
    return kind | None if column.nullable else kind


class Page(Model):
    next: str | None = Field(description="The address of the next page. None: this is the last.")


Reading = create_model("Reading", **{name: _column_type(name) for name in READING_COLUMNS})


class Readings(Page):
    readings: list[Reading]  # type: ignore[valid-type]


class Summaries(Page):
    summaries: list[dict[str, Any]]
    """With the columns of `pulseward query --summary`."""


class Alerts(Page):
    alerts: list[StoredAlert]


class Fault(Model):
    detail: str
