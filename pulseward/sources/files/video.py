"""A video file, timed by its frames' own timestamps and never by the rate in its header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import av

from pulseward.errors import PulsewardError
from pulseward.sources.decode.decoded_frame import DecodedFrame
from pulseward.sources.decode.decoder import OPEN_OPTIONS, Decoder, has_timestamps

if TYPE_CHECKING:
    from av.container import InputContainer
    from av.video.stream import VideoStream

    from pulseward.sources.clip import Frames, Warn

CUT_OFF_S = 0.5  # a file that ends this much before its stated length is cut off
RESTART_S = 1.0  # timestamps that fall back this far start anew, as where two files were joined
ASSUMED_FPS = 25

_OPTIONS = {**OPEN_OPTIONS, "protocol_whitelist": "file", "pattern_type": "none"}
_NOT_FOOTAGE = {"tty", "bin", "xbin", "adf", "idf", "concat", "hls", "dash"}  # text drawn as video, and playlists
_INDEX_AT_END = {".mp4", ".mov", ".m4v"}
_MATROSKA_DURATION = re.compile(r"(\d+):(\d+):(\d+\.?\d*)")


def open_local(path: Path) -> InputContainer:
    """Open a file so that neither its name nor its content can lead FFmpeg to the network."""
    try:
        container = av.open(f"file:{path.absolute()}", options=_OPTIONS, metadata_errors="replace")
    except av.FFmpegError as error:
        cut = ", or cut off before its index was written" if path.suffix.lower() in _INDEX_AT_END else ""
        raise PulsewardError(f"{path}: not a video that can be read{cut}.") from error
    if container.format.name in _NOT_FOOTAGE:
        container.close()
        raise PulsewardError(f"{path}: not a video, but text or a playlist.")
    return container


def _stated_length_s(container: InputContainer, stream: VideoStream) -> float | None:
    """The video's own length. The container's is that of its longest stream, which may be the sound."""
    ticks = stream.frames if container.format.name == "avi" else stream.duration
    if ticks and stream.time_base:
        return float(ticks * stream.time_base)
    start_s = float((stream.start_time or 0) * (stream.time_base or 0))
    if match := _MATROSKA_DURATION.fullmatch(stream.metadata.get("DURATION", "")):
        return max(3600 * int(match[1]) + 60 * int(match[2]) + float(match[3]) - start_s, 0) or None
    return container.duration / av.time_base - start_s if container.duration and len(container.streams) == 1 else None


def _packets(container: InputContainer, decoder: Decoder) -> Iterator[av.Packet[VideoStream]]:
    try:
        yield from container.demux(decoder.stream)
    except av.FFmpegError:
        decoder.damaged += 1


class VideoFile:
    def __init__(self, path: Path, fps: float | None, warn: Warn) -> None:
        self._path, self._fps, self._warn = path, fps, warn

    def duration_s(self) -> float | None:
        with open_local(self._path) as container:
            stream = Decoder(container, self._path).stream
            length_s = _stated_length_s(container, stream)
            if length_s is None and container.duration:
                length_s = container.duration / av.time_base
            if length_s and self._fps:
                return (stream.frames or length_s * float(stream.average_rate or self._fps)) / self._fps
            return length_s

    def frames(self, start_s: float = 0.0) -> Frames:
        with open_local(self._path) as container:
            decoder = Decoder(container, self._path)
            timeline = _Timeline(container, decoder.stream)
            if start_s > 0 and not self._fps:
                timeline.seek(start_s)
            count = 0
            for packet in _packets(container, decoder):
                for picture in decoder.decode(packet):
                    own_s = timeline.place(picture)
                    time_s = count / self._fps if self._fps else own_s
                    count += 1
                    if time_s is not None and time_s >= start_s:
                        yield DecodedFrame(time_s, picture, decoder.bits_per_pixel(picture))
            if count:
                self._report(container, decoder, timeline, count)
            elif not start_s:
                raise PulsewardError(f"{self._path}: no frame of it can be decoded; it is damaged or not a video.")

    def _report(self, container: InputContainer, decoder: Decoder, timeline: _Timeline, count: int) -> None:
        stated_s = _stated_length_s(container, decoder.stream)
        if stated_s and timeline.end_s < stated_s - CUT_OFF_S:
            self._warn(f"{self._path}: the file is cut off at {timeline.end_s:.1f} s of {stated_s:.1f} s.")
        elif container.duration is None and "matroska" in container.format.name:
            self._warn(f"{self._path}: the file was never closed, and may be cut off at {timeline.end_s:.1f} s.")
        elif decoder.damaged:
            self._warn(f"{self._path}: the file is damaged or cut off; {decoder.damaged} frames were affected.")
        if not self._fps and 2 * timeline.guessed > count > 1:
            self._warn(f"{self._path}: it has no timestamps; {1 / timeline.step_s:g} fps was assumed. Give --fps.")


class _Timeline:
    """Gives rising times from 0 to pictures whose timestamps may be missing, repeated or restarted."""

    def __init__(self, container: InputContainer, stream: VideoStream) -> None:
        self._container, self._stream = container, stream
        self._numerator, self._denominator = (stream.time_base or 1).as_integer_ratio()
        self._by_dts = container.format.name == "avi"  # it stores no order of presentation
        self._stamped = has_timestamps(container)
        self._origin: int | None = None
        self._origin_s = 0.0
        self._last_s: float | None = None
        self.step_s = 1 / float(stream.guessed_rate or ASSUMED_FPS)
        self.guessed = 0
        self.end_s = 0.0

    def seek(self, time_s: float) -> None:
        """Go to the key frame before `time_s`. A file that cannot seek stays at its start."""
        first = self._stream.start_time
        if first is not None and self._stamped and not self._by_dts:
            with suppress(av.FFmpegError):
                self._container.seek(first + int(time_s * self._denominator / self._numerator), stream=self._stream)
                self._origin = first

    def place(self, picture: av.VideoFrame) -> float | None:
        """The picture's time, or None if it is no later than the one before."""
        stamp, last_s = picture.dts if self._by_dts else picture.pts, self._last_s
        if stamp is None or not self._stamped:
            self.guessed += 1
            time_s = 0.0 if last_s is None else last_s + self.step_s
        else:
            if self._origin is None:
                self._origin, self._origin_s = stamp, self.end_s
            time_s = self._origin_s + (stamp - self._origin) * self._numerator / self._denominator
            if last_s is not None and time_s <= last_s:
                if time_s > last_s - RESTART_S:
                    return None
                time_s = self._origin_s = last_s + self.step_s
                self._origin = stamp
        self._last_s = time_s
        self.end_s = time_s + (picture.duration * self._numerator / self._denominator or self.step_s)
        return time_s
