"""What a run is to do. A plan has been checked, so that bad input is refused before Ray starts."""

from __future__ import annotations

import math
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from actors.camera import Footage
from cluster.config import Config
from cluster.nodes.connection import find_cluster
from cluster.nodes.environment import LOOPBACK
from cluster.nodes.placement import Site, Where
from pulseward.errors import PulsewardError
from pulseward.layout import Layout
from pulseward.settings import Settings
from pulseward.sources.spec import SourceKind, SourceSpec


@dataclass(frozen=True)
class LiveCamera:
    spec: SourceSpec
    layout: Layout
    site: Site


@dataclass(frozen=True)
class PlayedCamera:
    footage: Footage
    layout: Layout = field(default_factory=Layout)


@dataclass(frozen=True)
class RunPlan:
    """It has cameras of one kind: `live` or `played`."""

    kind: str  # the session's: run, replay or demo
    config: Config
    settings: Settings
    database: str = field(repr=False)  # with its password
    live: Mapping[str, LiveCamera] = field(default_factory=dict)
    played: Mapping[str, PlayedCamera] = field(default_factory=dict)
    from_s: float = 0.0
    until_s: float = math.inf
    length_s: float | None = None  # where the footage is expected to end
    speed: float = 1.0
    epoch_s: float | None = None  # the Unix time of second 0; None is when the actors are ready
    send: bool = False  # whether the config's receivers are contacted
    address: str | None = None  # of an existing cluster
    recording: Path | None = None

    @property
    def zones(self) -> list[str]:
        layouts = [camera.layout for camera in self.live.values()] + [camera.layout for camera in self.played.values()]
        return sorted({zone for layout in layouts for zone in layout.zones})


def checked_seconds(seconds: float | None) -> float:
    if seconds is not None and not seconds >= 1:
        raise PulsewardError(f"--seconds must be at least 1, not {seconds:g}.")
    return seconds or math.inf


def check_detector(settings: Settings) -> None:
    """Load a model that the user has chosen, as every camera will."""
    if settings.detector or settings.detector_model:
        from pulseward.pipeline import CameraPipeline

        CameraPipeline("", settings)


def _check_cameras(cameras: Mapping[str, LiveCamera], settings: Settings) -> None:
    from pulseward.sources.live.feed import check_source

    for name, camera in cameras.items():
        try:
            if camera.site is Where.HERE:
                check_source(camera.spec)
        except PulsewardError as error:
            raise PulsewardError(f"Camera {name}: {error}") from None
    check_detector(settings)


def live_plan(
    config: Config, settings: Settings, database: str, seconds: float | None, address: str | None, record: Path | None
) -> RunPlan:
    from pulseward.sources.recording.manifest import check_unused

    until_s, cameras = checked_seconds(seconds), {}
    for name, camera in config.cameras.items():
        spec = camera.spec()
        site: Site = camera.node or (Where.ANYWHERE if spec.kind is SourceKind.STREAM else Where.HERE)
        if camera.node and address is None:
            if camera.node.lower() not in (socket.gethostname().lower(), LOOPBACK):
                raise PulsewardError(
                    f"Camera {name} is pinned to the node '{camera.node}', which is not this machine. "
                    "Run on a cluster with --address, or remove `node`."
                )
            site = Where.HERE
        cameras[name] = LiveCamera(spec, camera.layout(), site)
    _check_cameras(cameras, settings)
    if record:
        check_unused(record)
    address = None if address is None else find_cluster(address)
    recording = record.absolute() if record else None
    return RunPlan(
        "run", config, settings, database, cameras, until_s=until_s, send=True, address=address, recording=recording
    )
