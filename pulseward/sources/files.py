"""Frames of a video file."""

from __future__ import annotations

import os
from collections.abc import Iterator

import av

from pulseward.sources.decoded import DecodedFrame
from pulseward.sources.frame import Frame


def read_frames(path: str | os.PathLike[str], fps: float | None = None) -> Iterator[Frame]:
    """Every frame of a video file, timed from its first."""
    with av.open(os.fspath(path)) as container:
        container.streams.video[0].thread_count = 1
        for index, picture in enumerate(container.decode(video=0)):
            yield DecodedFrame(index / fps if fps else picture.time, picture)
