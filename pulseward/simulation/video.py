"""Saves a scene as a video file."""

from __future__ import annotations

import os
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import av
import numpy as np

from pulseward.errors import PulsewardError, suggestion

if TYPE_CHECKING:
    from pulseward.simulation.scene import Scene

TICK = Fraction(1, 60_000)  # of the frames' times, in seconds
LAYOUTS = {(False, 8): "rgb24", (True, 8): "gray", (False, 16): "rgb48le", (True, 16): "gray16le"}  # by mono and bits
CODECS = {"h264": "libx264", "h265": "libx265"}
KEY_FRAME_EVERY_S = 2
REPEATABLE = {"x264-params": "cpu-independent=1"}  # or else the same pictures give other files from run to run


def _camera_encoder(codec: str, mbit: float, fps: float) -> tuple[str, str, dict[str, str]]:
    """As network cameras encode: at a fixed bit rate, with regular key frames and no B-frames."""
    if codec not in CODECS:
        raise PulsewardError(f"Unknown codec '{codec}'. {suggestion(codec, CODECS)}")
    options = dict.fromkeys(("b", "maxrate", "bufsize"), str(round(mbit * 1e6)))
    options |= {"g": str(round(KEY_FRAME_EVERY_S * fps)), "bf": "0", "preset": "superfast"}
    if codec == "h265":
        options["x265-params"] = "log-level=none:bframes=0:pools=none:frame-threads=1"
    return CODECS[codec], "yuv420p", options


def _encoder(layout: str, suffix: str, crf: int | None) -> tuple[str, str, dict[str, str]]:
    """The codec, its pixel format and its options. Of the lossless ones, the fastest that the file can hold."""
    if crf is not None:
        return "libx264", "yuv420p", {"crf": str(crf), "preset": "veryfast", **REPEATABLE}
    if layout != "rgb24":
        return "ffv1", layout.replace("rgb48", "gbrp16"), {"level": "3"}
    if suffix == ".avi":
        return "utvideo", "gbrp", {}
    return "libx264rgb", layout, {"qp": "0", "preset": "ultrafast"}


def write_video(
    scene: Scene,
    path: str | os.PathLike[str],
    *,
    crf: int | None = None,
    rotation: int = 0,
    mbit: float | None = None,
    codec: str = "h264",
) -> Path:
    """Save `scene` with its true frame times: losslessly, or as H.264 of quality `crf`.

    `crf` runs from 0, the best, to 51. With a `rotation` of 90, 180 or 270 the pictures are stored on their side, as
    phones do, and the file says to turn them anticlockwise by that many degrees. An .avi file is the fastest to write
    and read, but holds no rotation and only even frame times. With `mbit`, in place of `crf`, it is a network camera's
    stream of that many megabits a second, in the `codec` "h264" or "h265".
    """
    path = Path(path)
    if not np.isfinite(scene.seconds):
        raise PulsewardError(f"{path}: an endless scene cannot be saved. Give it `seconds`.")
    if rotation % 90:
        raise PulsewardError(f"rotation must be a multiple of 90, not {rotation}.")
    layout, suffix = LAYOUTS[scene.mono, scene.bits], path.suffix.lower()
    encoder, stored, options = _camera_encoder(codec, mbit, scene.fps) if mbit else _encoder(layout, suffix, crf)
    rate = Fraction(scene.fps).limit_denominator(1001)
    tick = 1 / rate if suffix == ".avi" else TICK  # AVI can only count frames
    with av.open(os.fspath(path), "w") as container:
        stream = container.add_stream(encoder, rate, options)
        assert isinstance(stream, av.VideoStream)
        context = stream.codec_context
        context.width, context.height = (scene.height, scene.width) if rotation % 180 else (scene.width, scene.height)
        context.pix_fmt, context.time_base, context.thread_count = stored, tick, 1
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
