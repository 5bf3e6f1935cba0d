"""What to open, and how. Importing this module loads no OpenCV, PyAV or pylon."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from pulseward.errors import PulsewardError, suggestion
from pulseward.sources.address import Address
from pulseward.sources.limits import check_fps

STREAM_SCHEMES = ("rtsp", "rtsps", "http", "https")
TRANSPORTS = ("tcp", "udp")
CLOCKS = ("camera", "arrival")
MAX_WAIT_S = 600

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
_BASLER = re.compile(r"basler:/*", re.IGNORECASE)
_WEBCAM = re.compile(r"[0-9]{1,3}|/dev/(video[0-9]+|v4l/.+)")


class SourceKind(StrEnum):
    FILE = "file"  # a video, or a folder of pictures
    STREAM = "stream"
    BASLER = "basler"
    WEBCAM = "webcam"


def source_kind(source: str) -> SourceKind:
    """What a config's `source` names. Anything that is not an address or a device is a file."""
    if _BASLER.match(source):
        return SourceKind.BASLER
    if _WEBCAM.fullmatch(source):
        return SourceKind.WEBCAM
    if not (match := _SCHEME.match(source)):
        return SourceKind.FILE
    if match[1].lower() not in STREAM_SCHEMES:
        raise PulsewardError(f"Unknown kind of source '{match[1]}://'. {suggestion(match[1], STREAM_SCHEMES)}")
    return SourceKind.STREAM


@dataclass(frozen=True, repr=False)
class SourceSpec:
    """A camera's source and settings, checked. A device setting that is None stays as the device has it."""

    source: str
    """A path; an rtsp:// or http:// address; `basler:SERIAL`; or a webcam's index or /dev path."""
    loop: bool = False
    """Files: start again at the end."""
    fps: float | None = None
    """Files: replaces their own times. Devices: the frame rate to ask for."""
    offset_s: float = 0.0
    """Added to every time: when a file starts, or minus the known delay of a camera."""
    user: str | None = None
    password: str | None = None
    transport: str = "tcp"
    """RTSP: one of `TRANSPORTS`."""
    exposure_ms: float | None = None
    gain: float | None = None
    """In the device's own unit, which for most Basler cameras is dB."""
    auto: bool = False
    """Devices: leave automatic exposure, gain and white balance on. Their steps drown the pulse."""
    area: tuple[int, int, int, int] | None = None
    """Basler: x, y, width and height on the sensor."""
    size: tuple[int, int] | None = None
    """Webcams: width and height."""
    pixel_format: str | None = None
    """Basler: such as Mono12 or BayerRG8. Webcams: a four-letter code, such as YUYV or MJPG."""
    features: Mapping[str, str] | Sequence[Mapping[str, str]] = field(default_factory=dict)
    """Basler: any other parameters by their pylon names, such as Gamma. They are set first, in this order.
    In a list of mappings a name may come again, as a selector must."""
    clock: str = "camera"
    """`arrival` ignores the camera's timestamps, for a camera whose clock is wrong."""
    timeout_s: float = 10.0
    """Reconnect after this long without a frame."""
    max_lag_s: float = 1.0
    """Drop the oldest frames once the reader is this far behind."""
    ca_file: str | None = None
    """https:// and rtsps://: a PEM file with the camera's own certificate, or its authority's."""

    def __post_init__(self) -> None:
        if not self.source.strip() or "\0" in self.source:
            raise PulsewardError("source must name a file, a folder, an address or a device.")
        check_fps(self.fps)
        for name, choices in (("transport", TRANSPORTS), ("clock", CLOCKS)):
            if (choice := getattr(self, name)) not in choices:
                raise PulsewardError(f"Unknown {name} '{choice}'. {suggestion(choice, choices)}")
        for name in ("timeout_s", "max_lag_s"):
            if not 0 < getattr(self, name) <= MAX_WAIT_S:
                raise PulsewardError(f"{name} must be above 0 and at most {MAX_WAIT_S}, not {getattr(self, name)}.")
        for name in ("offset_s", "gain"):
            if not math.isfinite(getattr(self, name) or 0):
                raise PulsewardError(f"{name} must be a number, not {getattr(self, name)}.")
        if self.exposure_ms is not None and not 0 < self.exposure_ms < math.inf:
            raise PulsewardError(f"exposure_ms must be above 0, not {self.exposure_ms}.")
        if self.area is not None and (len(self.area) != 4 or min(self.area) < 0 or 0 in self.area[2:]):
            raise PulsewardError(f"area must be x, y, width and height in pixels, not {list(self.area)}.")
        if self.size is not None and (len(self.size) != 2 or min(self.size) <= 0):
            raise PulsewardError(f"size must be width and height in pixels, not {list(self.size)}.")
        if self.kind is SourceKind.WEBCAM and self.pixel_format is not None and len(self.pixel_format) != 4:
            raise PulsewardError(f"A webcam's pixel_format has four letters, as in YUYV, not '{self.pixel_format}'.")
        if self.kind is SourceKind.STREAM:
            self.address()
        if self.ca_file and not self.is_encrypted:
            raise PulsewardError("ca_file needs an https:// or rtsps:// address. Nothing else has a certificate.")

    @property
    def kind(self) -> SourceKind:
        return source_kind(self.source)

    @property
    def serial(self) -> str:
        """A Basler camera's serial number. It is empty for the only camera attached."""
        return _BASLER.sub("", self.source).strip()

    @property
    def is_encrypted(self) -> bool:
        return self.kind is SourceKind.STREAM and self.address().scheme in ("https", "rtsps")

    def feature_steps(self) -> list[tuple[str, str]]:
        """Each feature's name and value, in order."""
        groups = [self.features] if isinstance(self.features, Mapping) else self.features
        return [step for group in groups for step in group.items()]

    def address(self) -> Address:
        return Address.parse(self.source, self.user, self.password)

    def describe(self) -> str:
        """The source without its secrets."""
        return str(self.address()) if self.kind is SourceKind.STREAM else self.source

    def __repr__(self) -> str:
        return f"SourceSpec({self.describe()!r})"
