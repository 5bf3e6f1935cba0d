"""The config of one camera."""

from __future__ import annotations

import re
from dataclasses import fields
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationInfo, field_validator, model_validator

from cluster.config.fields import FilePath, KeyFault, Name, Secret, Section, absolute, one_of, revealed
from pulseward.errors import PulsewardError
from pulseward.layout import Layout, Point
from pulseward.sources.spec import CLOCKS, TRANSPORTS, SourceKind, SourceSpec, source_kind
from pulseward.subjects.plan import ANONYMOUS

MAX_CORNERS = 200
MAX_POLYGONS = 200  # zones, and masks, in one camera
MAX_FEATURES = 200
MAX_COORDINATE = 100_000

_MISTYPED_ADDRESS = re.compile(r"(?i)\W*(rtsps?|https?)\b[:;/]|.*:.*@|.*://|.*(pass\w*|pwd|token)=")
_DEVICES = (SourceKind.BASLER, SourceKind.WEBCAM)
_ONLY_FOR = {
    "loop": (SourceKind.FILE,),
    "fps": (SourceKind.FILE, *_DEVICES),
    "user": (SourceKind.STREAM,),
    "password": (SourceKind.STREAM,),
    "transport": (SourceKind.STREAM,),
    "exposure_ms": _DEVICES,
    "gain": _DEVICES,
    "auto": _DEVICES,
    "pixel_format": _DEVICES,
    "area": (SourceKind.BASLER,),
    "features": (SourceKind.BASLER,),
    "size": (SourceKind.WEBCAM,),
}


def _polygon(corners: tuple[Point, ...]) -> tuple[Point, ...]:
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise ValueError(f"A polygon has 3 to {MAX_CORNERS} corners, as in [[0, 0], [320, 0], [320, 480], [0, 480]].")
    if max(abs(value) for corner in corners for value in corner) <= 1:
        raise ValueError("Corners are in pixels, not in shares of the picture.")
    edges = list(zip(corners, [*corners[1:], corners[0]], strict=True))
    if all(_turn(*edge, corner) == 0 for edge in edges for corner in corners):
        raise ValueError("The corners lie on one line, so the polygon holds nothing.")
    if len(corners) == 4 and (_cross(edges[0], edges[2]) or _cross(edges[1], edges[3])):
        raise ValueError("Two sides cross. List the corners in order, going round the polygon.")
    return corners


def _turn(start: Point, end: Point, point: Point) -> float:
    return (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])


def _cross(one: tuple[Point, Point], other: tuple[Point, Point]) -> bool:
    return all(_turn(*edge, ends[0]) * _turn(*edge, ends[1]) < 0 for edge, ends in ((one, other), (other, one)))


def _zone_name(name: str) -> str:
    if ANONYMOUS.fullmatch(name):
        raise ValueError("Names like person-1 are given to people outside zones. Name the place, as in bed-1.")
    return name


def _features(given: object) -> object:
    """Checked here, since pydantic would complain once for each of the two forms."""
    groups = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(group, dict) for group in groups):
        raise ValueError("This holds parameters as Name: value, or a list of them, each line starting with a dash.")
    if sum(map(len, groups)) > MAX_FEATURES:
        raise ValueError(f"This may hold at most {MAX_FEATURES} entries.")
    for index, group in enumerate(groups):
        for name, value in group.items():
            if not isinstance(value, str):
                fault = "This has no value." if value is None else "This takes one value."
                raise KeyFault(fault, *((index, name) if groups is given else (name,)))
    return given


Features = Annotated[dict[str, str] | tuple[dict[str, str], ...], BeforeValidator(_features)]
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Polygon = Annotated[tuple[tuple[Coordinate, Coordinate], ...], AfterValidator(_polygon)]
ZoneName = Annotated[Name, AfterValidator(_zone_name)]


class CameraConfig(Section):
    source: Secret = Field(
        description="A video or a folder of pictures; an rtsp:// or http:// address; basler:SERIAL; "
        "or a webcam's index or /dev path."
    )
    loop: bool = Field(SourceSpec.loop, description="Files: start again at the end.")
    fps: float | None = Field(None, description="Files: replaces their own times. Devices: the frame rate to ask for.")
    offset_s: float = Field(
        SourceSpec.offset_s, description="Added to every time: when a file starts, or minus a camera's known delay."
    )
    user: Secret | None = Field(None, description="Streams: the user name.")
    password: Secret | None = Field(None, description="Streams: the password, as typed, with no percent-encoding.")
    ca_file: FilePath | None = Field(
        None, description="https:// and rtsps://: the camera's own certificate, or its authority's, as PEM."
    )
    transport: Annotated[str, one_of(TRANSPORTS)] = Field(SourceSpec.transport, description="RTSP: tcp or udp.")
    exposure_ms: float | None = Field(None, description="Devices: the exposure time.")
    gain: float | None = Field(None, description="Devices: the gain in their own unit, dB for most Basler cameras.")
    auto: bool = Field(SourceSpec.auto, description="Devices: leave automatic exposure, gain and white balance on.")
    area: tuple[int, int, int, int] | None = Field(None, description="Basler: [x, y, width, height] on the sensor.")
    size: tuple[int, int] | None = Field(None, description="Webcams: [width, height].")
    pixel_format: str | None = Field(None, description="Basler: such as Mono12. Webcams: such as YUYV or MJPG.")
    features: Features = Field(
        {}, description="Basler: more parameters, by their names. In a list of such mappings, a name may repeat."
    )
    clock: Annotated[str, one_of(CLOCKS)] = Field(
        SourceSpec.clock, description="camera, or arrival to ignore the timestamps of a camera whose clock is wrong."
    )
    timeout_s: float = Field(SourceSpec.timeout_s, description="Reconnect after this long without a frame.")
    max_lag_s: float = Field(SourceSpec.max_lag_s, description="Drop frames once measuring is this far behind.")
    zones: dict[ZoneName, Polygon] = Field(
        {}, max_length=MAX_POLYGONS, description="Named polygons. A face in a zone is the subject of that name."
    )
    masks: tuple[Polygon, ...] = Field((), max_length=MAX_POLYGONS, description="Polygons where no face is measured.")
    room: str = Field(Layout.room, description="Faces are joined only between cameras of the same room.")
    node: str | None = Field(None, min_length=1, description="In a cluster: the node that the camera is plugged into.")

    @field_validator("source")
    @classmethod
    def _from_the_configs_folder(cls, source: SecretStr, info: ValidationInfo) -> SecretStr:
        text = source.get_secret_value().strip()
        try:
            kind = source_kind(text)
        except PulsewardError as error:
            raise ValueError(str(error)) from None
        if kind is not SourceKind.FILE:
            return SecretStr(text)
        path = absolute(text, info)
        if _MISTYPED_ADDRESS.match(text[:1000]):
            raise ValueError("This looks like a mistyped address. Write it as rtsp://host:554/path.")
        return SecretStr(path)

    @model_validator(mode="after")
    def _makes_a_spec(self) -> Self:
        try:
            self.spec()
        except PulsewardError as error:
            named = (word for word in re.findall(r"\w+", str(error))[:4] if word in self.model_fields_set)
            raise KeyFault(str(error), next(named, "source")) from None
        return self

    def spec(self) -> SourceSpec:
        values = {each.name: getattr(self, each.name) for each in fields(SourceSpec) if hasattr(self, each.name)}
        secrets = {name: revealed(value) for name, value in values.items() if isinstance(value, SecretStr)}
        return SourceSpec(**(values | secrets))

    def layout(self) -> Layout:
        return Layout(dict(self.zones), self.masks, self.room)

    def idle_keys(self) -> list[str]:
        """The keys that were given, but that this kind of source has no use for."""
        kind = self.spec().kind
        return [key for key, kinds in _ONLY_FOR.items() if key in self.model_fields_set and kind not in kinds]
