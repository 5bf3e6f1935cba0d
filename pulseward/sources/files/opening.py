"""Frames of a video file or of a folder of pictures."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from pulseward.errors import PulsewardError
from pulseward.sources.clip import Clip, Warn, warn_user
from pulseward.sources.limits import check_fps

if TYPE_CHECKING:
    from pulseward.frame import Frame
    from pulseward.sources.decode.spare import Skipping


def open_clip(
    path: str | os.PathLike[str], fps: float | None = None, warn: Warn = warn_user, *, skipping: Skipping | None = None
) -> Clip:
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
        from pulseward.sources.files.pictures import PictureFolder

        return PictureFolder(path, fps, warn)
    if not path.is_file():
        raise PulsewardError(f"{path}: a device or a pipe, not a video file.")
    if not path.stat().st_size:
        raise PulsewardError(f"{path}: the file is empty.")
    from pulseward.sources.files.video import VideoFile

    return VideoFile(path, fps, warn, skipping)


def read_frames(
    path: str | os.PathLike[str], fps: float | None = None, *, skipping: Skipping | None = None
) -> Iterator[Frame]:
    """Every frame of a video file or a folder of pictures, timed from the first. `fps` replaces their own times.

    Input without a readable frame raises here. Damage further in gives a `PulsewardWarning` at the end.
    With `skipping`, the frames that would be marked `is_spare` are left out, which saves decoding them.
    """
    frames = open_clip(path, fps, skipping=skipping).frames()
    return chain(iter([next(frames)]), frames)


def duration_s(path: str | os.PathLike[str], fps: float | None = None) -> float | None:
    """The length of a file or folder, without decoding it. None if it does not say."""
    return open_clip(path, fps).duration_s()
