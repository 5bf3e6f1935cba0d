"""Which of a config's cameras a video file stands for."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path

from cluster.config.root import Config
from pulseward.errors import PulsewardWarning
from pulseward.layout import Layout


@dataclass(frozen=True)
class FileCamera:
    fps: float | None
    offset_s: float = 0.0
    layout: Layout = field(default_factory=Layout)


def name_files(paths: Sequence[Path], config: Config) -> dict[str, Path]:
    """Each file is the config's camera that has it as its source, or else a camera named after it."""
    named: dict[str, Path] = {}
    for path in paths:
        owners = [name for name, camera in config.cameras.items() if _is_source(path, camera.spec().source)]
        stem = (path.stem or path.resolve().stem).encode(errors="replace").decode()
        numbered = (f"{stem}-{number}" for number in count(2))
        free = next(name for name in chain(owners, [stem], numbered) if name not in named)
        named[free] = path
    return named


def file_camera(config: Config, name: str, path: Path, fps: float | None) -> FileCamera:
    """The camera of that name lends its zones and masks; its `fps` and offset hold only for its own source."""
    camera = config.cameras.get(name)
    if camera is None:
        if any(other.zones or other.masks for other in config.cameras.values()):
            message = f"The config has no camera '{name}', so no zone or mask applies to {path}."
            warnings.warn(message, PulsewardWarning, stacklevel=1)
        return FileCamera(fps)
    if not _is_source(path, camera.spec().source):
        return FileCamera(fps, layout=camera.layout())
    return FileCamera(camera.fps if fps is None else fps, camera.offset_s, camera.layout())


def _is_source(path: Path, source: str) -> bool:
    return Path(source).resolve() == path.resolve()
