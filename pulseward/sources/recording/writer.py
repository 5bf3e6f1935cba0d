"""Writes one camera's frames as segments.

A segment is a video in FFmpeg's NUT container and an index of the same name. The index is JSON lines: the frames'
shape, then `[milliseconds in the video, exact time_s, bits_per_pixel, CRC-32 of the packet]` for each frame. Both
reach the system frame by frame and neither needs an ending, so a segment that was cut short reads up to the cut.
"""

from __future__ import annotations

import json
import os
import zlib
from contextlib import ExitStack, suppress
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Self

import av

from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.sources.recording.packing import CODEC, Shape, pack, repeatable
from pulseward.sources.recording.private_files import OWNER_ONLY_FOLDER, create_private, file_name, write_all

SEGMENT_S = 60.0
VIDEO, INDEX = ".nut", ".jsonl"

_MILLISECOND = Fraction(1, 1000)
_MUXER_OPTIONS = {"flush_packets": "1"}


class _OpenSegment:
    def __init__(self, folder: Path, first: Frame, shape: Shape) -> None:
        self.start_s, self.shape = first.time_s, shape
        self._stamp_ms = -1
        picture, size = pack(first, shape)
        number = 1 + max((int(path.stem) for path in folder.glob(f"*{INDEX}") if path.stem.isdecimal()), default=0)
        path = folder / f"{number:06}{VIDEO}"
        with ExitStack() as stack:
            self._index = stack.enter_context(create_private(path.with_suffix(INDEX)))
            self._note({"start_s": self.start_s, "bytes": size, "shape": asdict(shape)})
            create_private(path).close()
            self._video = av.open(f"file:{path.absolute()}", "w", format="nut", container_options=_MUXER_OPTIONS)
            stack.callback(self._video.close)
            self._stream = self._video.add_stream(CODEC, options={"pred": "median"})
            assert isinstance(self._stream, av.VideoStream)
            codec = self._stream.codec_context
            codec.width, codec.height, codec.pix_fmt = picture.width, picture.height, picture.format.name
            codec.time_base, codec.thread_count = _MILLISECOND, 1
            self.close = stack.pop_all().close

    def _note(self, entry: object) -> None:
        write_all(self._index, json.dumps(entry).encode() + b"\n")

    def write(self, frame: Frame) -> None:
        assert isinstance(self._stream, av.VideoStream)
        picture, _ = pack(frame, self.shape)
        self._stamp_ms = max(round(1000 * (frame.time_s - self.start_s)), self._stamp_ms + 1)
        picture.pts, picture.time_base = self._stamp_ms, _MILLISECOND
        [packet] = self._stream.encode(picture)
        self._note([self._stamp_ms, frame.time_s, frame.bits_per_pixel, zlib.crc32(packet)])
        self._video.mux(packet)


class CameraWriter:
    """Adds to a camera's folder and changes nothing that is there, so a restarted camera just makes a new one."""

    def __init__(self, folder: str | os.PathLike[str], camera: str) -> None:
        self._folder = Path(folder, file_name(camera))
        self._segment: _OpenSegment | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, frame: Frame) -> None:
        """Raises `PulsewardError` if the disk is full or gone. What was written before stays readable."""
        frame = repeatable(frame)
        shape = Shape.of(frame)
        if self._segment and (shape != self._segment.shape or frame.time_s >= self._segment.start_s + SEGMENT_S):
            self.close()
        try:
            if self._segment is None:
                self._folder.parent.mkdir(OWNER_ONLY_FOLDER, parents=True, exist_ok=True)  # on another node
                self._folder.mkdir(OWNER_ONLY_FOLDER, exist_ok=True)
                self._segment = _OpenSegment(self._folder, frame, shape)
            self._segment.write(frame)
        except (OSError, av.FFmpegError) as error:
            with suppress(PulsewardError):
                self.close()
            raise self._stopped(error) from error

    def close(self) -> None:
        segment, self._segment = self._segment, None
        try:
            if segment:
                segment.close()
        except (OSError, av.FFmpegError) as error:
            raise self._stopped(error) from error

    def _stopped(self, error: OSError | av.FFmpegError) -> PulsewardError:
        return PulsewardError(f"{self._folder}: recording stopped ({error.strerror}). What came before is kept.")
