"""What a recording says about itself. Importing this loads no OpenCV or PyAV."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pulseward.errors import PulsewardError
from pulseward.layout import Layout, Point
from pulseward.settings import Settings
from pulseward.sources.recording.private_files import OWNER_ONLY_FOLDER, create_private, write_all
from pulseward.sources.spec import SourceSpec

MANIFEST = "manifest.json"
FORMAT = "pulseward-recording"
VERSION = 1
MAX_MANIFEST_BYTES = 50_000_000


@dataclass(frozen=True)
class Manifest:
    epoch_s: float  # the Unix time at which `time_s` was 0
    settings: Settings
    layouts: Mapping[str, Layout]
    sources: Mapping[str, str]  # without secrets


def check_unused(folder: str | os.PathLike[str]) -> None:
    """Raise unless a recording can start there. Nothing is ever recorded over."""
    folder = Path(folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise PulsewardError(f"{folder}: it exists and is not an empty folder. Record into a new one.")


def write_manifest(
    folder: str | os.PathLike[str], epoch_s: float, settings: Settings, cameras: Mapping[str, tuple[SourceSpec, Layout]]
) -> None:
    """Start a recording in a new or empty folder."""
    check_unused(folder)
    folder = Path(folder)
    content = {
        "format": FORMAT,
        "version": VERSION,
        "started": datetime.fromtimestamp(epoch_s, UTC).isoformat(),
        "epoch_s": epoch_s,
        "settings": asdict(settings),
        "cameras": {name: {"source": spec.describe(), **asdict(layout)} for name, (spec, layout) in cameras.items()},
    }
    try:
        folder.mkdir(OWNER_ONLY_FOLDER, parents=True, exist_ok=True)
        folder.chmod(OWNER_ONLY_FOLDER)
        with create_private(folder / MANIFEST) as file:
            write_all(file, json.dumps(content, indent=2).encode() + b"\n")
            os.fsync(file.fileno())
    except OSError as error:
        raise PulsewardError(f"{folder}: cannot record there ({error.strerror}).") from error


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise PulsewardError(f"{folder}: not a recording; it has no {MANIFEST}.")
    if path.stat().st_size > MAX_MANIFEST_BYTES:
        raise PulsewardError(f"{path}: past the limit of {MAX_MANIFEST_BYTES // 10**6} MB.")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            raise PulsewardError(f"{path}: not the manifest of a Pulseward recording.")
        if content["version"] > VERSION:
            raise PulsewardError(
                f"{folder}: recorded by a newer Pulseward, in format {content['version']}; "
                f"this one reads up to {VERSION}. Upgrade to replay it."
            )
        return _parse(content)
    except KeyError as error:
        raise PulsewardError(f"{path}: the manifest is damaged; it lacks {error}.") from error
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise PulsewardError(f"{path}: the manifest is damaged ({error}).") from error


def _parse(content: Any) -> Manifest:
    if not math.isfinite(content["epoch_s"]):
        raise ValueError("epoch_s is not a time")
    known = {field.name for field in fields(Settings)}
    cameras = content["cameras"]
    return Manifest(
        content["epoch_s"],
        Settings(**{name: value for name, value in content["settings"].items() if name in known}),
        {name: _layout(camera) for name, camera in cameras.items()},
        {name: str(camera["source"]) for name, camera in cameras.items()},
    )


def _layout(camera: Any) -> Layout:
    zones = {name: _polygon(points) for name, points in camera["zones"].items()}
    return Layout(zones, tuple(_polygon(points) for points in camera["masks"]), str(camera["room"]))


def _polygon(points: Any) -> tuple[Point, ...]:
    if len(points) < 3:
        raise ValueError("a polygon needs three corners")
    return tuple((float(x), float(y)) for x, y in points)
