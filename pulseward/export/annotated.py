"""A copy of a video with the readings drawn on it."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from fractions import Fraction
from typing import Self

import av

from pulseward.errors import PulsewardError
from pulseward.export.destination import check_destination, writing
from pulseward.export.overlay import draw_bodies, draw_caption, draw_subject, draw_zone
from pulseward.frame import Frame, Pixels
from pulseward.layout import Polygon
from pulseward.pipeline import CLOCK_SLACK_S
from pulseward.records import Floats, Presence, Reading

CONTAINERS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska"}
LONG_SIDE_PX = (640, 1280)  # smaller pictures leave no room for text, and larger ones only cost time
MAX_FPS = 30
EARLY_SHARE = 0.25  # of an interval by which a frame may come early, so that uneven times cost no frames
TICK = Fraction(1, 90_000)
ENCODING = {"crf": "20", "preset": "veryfast"}


class AnnotatedVideo:
    """Writes H.264 with the frames' own times. It holds one second of pictures, and never replaces `source`.

    with AnnotatedVideo("out.mp4", "ward.mkv") as video:
        for reading in analyze_frames(video.watch(read_frames("ward.mkv"))):
            video.add(reading)
    """

    def __init__(self, path: str | os.PathLike[str], source: str | os.PathLike[str] | None = None) -> None:
        self._path = check_destination(path, [source] if source else [])
        if self._path.suffix.lower() not in CONTAINERS:
            raise PulsewardError(f"{path}: an annotated video's name must end in one of {', '.join(CONTAINERS)}.")
        self._closing = ExitStack()
        self._stream: av.VideoStream | None = None
        self._scale, self._due_s = 1.0, -math.inf
        self._second = 0
        self._pictures: list[tuple[float, Pixels]] = []  # of `_second`, waiting for its readings
        self._zones: list[tuple[str, Polygon, Presence]] = []
        self._before: dict[str, Reading] = {}
        self._after: dict[str, Reading] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with writing(self._path), self._closing:
            if self._stream is not None:
                self._after = self._after or self._before  # a last part of a second gets no readings
                self._write_second(self._stream)
                self._container.mux(self._stream.encode())

    def watch(self, frames: Iterable[Frame], outlines: Callable[[], Iterable[Floats]] = list) -> Iterator[Frame]:
        """Pass `frames` on to the engine. `add` each reading that comes of them before asking for more.

        `outlines` gives those of the bodies in the last frame.
        """
        for frame in frames:
            yield frame
            with writing(self._path):
                try:
                    self._take(frame, outlines)
                except OSError:
                    self._stream = None  # FFmpeg crashes if it is given more after a failed header
                    raise

    def add(self, reading: Reading) -> None:
        self._after[reading.subject] = reading

    def show_zones(self, zones: Mapping[str, Polygon], presence: Mapping[str, Presence]) -> None:
        self._zones = [(name, zone, presence.get(name, Presence.UNKNOWN)) for name, zone in zones.items()]

    def _take(self, frame: Frame, outlines: Callable[[], Iterable[Floats]]) -> None:
        stream = self._stream = self._stream or self._open(frame)
        if (second := max(math.ceil(frame.time_s - CLOCK_SLACK_S), 1)) > self._second:
            self._write_second(stream)
            self._second = second
        if frame.time_s >= self._due_s - EARLY_SHARE / MAX_FPS:
            self._due_s = max(self._due_s, frame.time_s - EARLY_SHARE / MAX_FPS) + 1 / MAX_FPS
            size = stream.codec_context.width, stream.codec_context.height
            picture = frame.preview(0, 0, frame.width, frame.height, size)
            draw_bodies(picture, self._scale, outlines())
            self._pictures.append((frame.time_s, picture))

    def _open(self, frame: Frame) -> av.VideoStream:
        long_px = max(frame.width, frame.height)
        self._scale = min(max(long_px, LONG_SIDE_PX[0]), LONG_SIDE_PX[1]) / long_px
        container = av.open(f"file:{self._path}", "w", CONTAINERS[self._path.suffix.lower()])
        self._container = self._closing.enter_context(container)
        stream = self._container.add_stream("libx264", MAX_FPS, ENCODING)
        context = stream.codec_context
        context.width, context.height = (2 * max(round(px * self._scale / 2), 1) for px in (frame.width, frame.height))
        context.pix_fmt, context.time_base = "yuv420p", TICK
        return stream

    def _write_second(self, stream: av.VideoStream) -> None:
        pictures, self._pictures = self._pictures, []
        with_regions = any(reading.regions for reading in self._after.values())
        for time_s, picture in pictures:
            for zone in self._zones:
                draw_zone(picture, self._scale, *zone)
            for subject, after in self._after.items():
                draw_subject(picture, self._scale, time_s, self._before.get(subject, after), after)
            draw_caption(picture, time_s, with_regions)
            encoded = av.VideoFrame.from_ndarray(picture, "bgr24")
            encoded.pts, encoded.time_base = round(time_s / TICK), TICK
            self._container.mux(stream.encode(encoded))
        self._before, self._after = self._after, {}
