"""Frames of a video file or of a folder of pictures."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias

from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.sources.limits import check_fps

if TYPE_CHECKING:
    from pulseward.sources.frame import Frame

Frames: TypeAlias = "Generator[Frame, None, None]"
Warn = Callable[[str], None]


class Clip(Protocol):
    """Footage on disk. Its times count from its first frame, and rise."""

    def duration_s(self) -> float | None:
        """The length that the clip states, without decoding it."""

    def frames(self, start_s: float = 0.0) -> Frames:
        """The frames from `start_s` on. Raises if the clip has none that can be read."""


def warn_user(message: str) -> None:
    warnings.warn(message, PulsewardWarning, stacklevel=2)


def open_clip(path: str | os.PathLike[str], fps: float | None = None, warn: Warn = warn_user) -> Clip:
    """The clip at `path`, which is never taken for an address. Only the library that its kind needs is loaded."""
    check_fps(fps)
    if "://" in os.fspath(path) and not Path(path).exists():
        raise PulsewardError("An address is not a file. Name a stream as a camera's `source` in a config.")
    path = Path(path)
    if not path.exists():
        raise PulsewardError(f"{path}: no such file or folder.")
    if not os.access(path, os.R_OK):
        raise PulsewardError(f"{path}: no permission to read it.")
    if path.is_dir():
        from pulseward.sources.pictures import PictureFolder

        return PictureFolder(path, fps, warn)
    if not path.is_file():
        raise PulsewardError(f"{path}: a device or a pipe, not a video file.")
    if not path.stat().st_size:
        raise PulsewardError(f"{path}: the file is empty.")
    from pulseward.sources.video import VideoFile

    return VideoFile(path, fps, warn)


def read_frames(path: str | os.PathLike[str], fps: float | None = None) -> Iterator[Frame]:
    """Every frame of a video file or a folder of pictures, timed from the first. `fps` replaces their own times.

    Input without a readable frame raises here. Damage further in gives a `PulsewardWarning` at the end.
    """
    frames = open_clip(path, fps).frames()
    return chain(iter([next(frames)]), frames)


def duration_s(path: str | os.PathLike[str], fps: float | None = None) -> float | None:
    """The length of a file or folder, without decoding it. None if it does not say."""
    return open_clip(path, fps).duration_s()
