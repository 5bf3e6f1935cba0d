"""A loose file as a camera's footage."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pulseward.sources.files.opening import open_clip

if TYPE_CHECKING:
    from pulseward.frame import Frame
    from pulseward.sources.decode.spare import Skipping


def file_frames(
    path: Path, fps: float | None, offset_s: float, skipping: Skipping | None, from_s: float
) -> Iterator[Frame]:
    """The frames from `from_s` on, of a file whose first frame is at `offset_s`."""
    for frame in open_clip(path, fps, skipping=skipping).frames(max(from_s - offset_s, 0.0)):
        frame.time_s += offset_s
        yield frame
