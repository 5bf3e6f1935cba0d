"""Saves a scene as a video file."""

from __future__ import annotations

import os
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import av
import numpy as np

from pulseward.errors import PulsewardError

if TYPE_CHECKING:
    from pulseward.simulation.scene import Scene

TICK = Fraction(1, 60_000)  # of the frames' times, in seconds
LAYOUTS = {(False, 8): "rgb24", (True, 8): "gray", (False, 16): "rgb48le", (True, 16): "gray16le"}  # by mono and bits


def _encoder(layout: str, suffix: str, crf: int | None) -> tuple[str, str, dict[str, str]]:
    """The codec, its pixel format and its options. Of the lossless ones, the fastest that the file can hold."""
    if crf is not None:
        return "libx264", "yuv420p", {"crf": str(crf), "preset": "veryfast"}
    if layout != "rgb24":
        return "ffv1", layout.replace("rgb48", "gbrp16"), {"level": "3"}
    if suffix == ".avi":
        return "utvideo", "gbrp", {}
    return "libx264rgb", layout, {"qp": "0", "preset": "ultrafast"}


def write_video(scene: Scene, path: str | os.PathLike[str], *, crf: int | None = None, rotation: int = 0) -> Path:
    """Save `scene` with its true frame times: losslessly, or as H.264 of quality `crf`.

    `crf` runs from 0, the best, to 51. With a `rotation` of 90, 180 or 270 the pictures are stored on their side, as
    phones do, and the file says to turn them anticlockwise by that many degrees. An .avi file is the fastest to write
    and read, but holds no rotation and only even frame times.
    """
    path = Path(path)
    if not np.isfinite(scene.seconds):
        raise PulsewardError(f"{path}: an endless scene cannot be saved. Give it `seconds`.")
    if rotation % 90:
        raise PulsewardError(f"rotation must be a multiple of 90, not {rotation}.")
    layout, suffix = LAYOUTS[scene.mono, scene.bits], path.suffix.lower()
    codec, stored, options = _encoder(layout, suffix, crf)
    rate = Fraction(scene.fps).limit_denominator(1001)
    tick = 1 / rate if suffix == ".avi" else TICK  # AVI can only count frames
    with av.open(os.fspath(path), "w") as container:
        stream = container.add_stream(codec, rate, options)
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height = (scene.height, scene.width) if rotation % 180 else (scene.width, scene.height)
        stream.pix_fmt, stream.codec_context.time_base, stream.codec_context.thread_count = stored, tick, 1
        if rotation:
            stream.set_display_rotation(rotation)
        last_pts = -1
        for frame in scene.frames():
            picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(np.rot90(frame.pixels, -rotation // 90)), layout)
            picture.pts = last_pts = max(round(frame.time_s / tick), last_pts + 1)
            picture.time_base = tick
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path
