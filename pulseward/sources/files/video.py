"""A video file, timed by its frames' own timestamps and never by the rate in its header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import av

from pulseward.errors import PulsewardError
from pulseward.sources.decode.decoder import ANY_TAGS, OPEN_OPTIONS, Decoder, has_timestamps
from pulseward.sources.depth import at_full_range
from pulseward.sources.files.matroska import ends_whole
from pulseward.sources.files.slow_motion import SlowMotion, capture_fps, find_slow_motion, slowed_at_unknown_rate
from pulseward.sources.timing import Timeline

if TYPE_CHECKING:
    from av.container import InputContainer
    from av.video.stream import VideoStream

    from pulseward.sources.clip import Frames, Warn
    from pulseward.sources.decode.decoded_frame import DecodedFrame
    from pulseward.sources.decode.spare import Skipping

CUT_OFF_S = 0.5  # a file that ends this much before its stated length is cut off
ASSUMED_FPS = 25
BURST_FRAMES, BURST_PIXELS = 24, 16_000_000

_OPTIONS = {
    **OPEN_OPTIONS,
    "protocol_whitelist": "file",
    "pattern_type": "none",
    "correct_ts_overflow": "0",  # or MPEG-TS that falls back by over a minute is put 26 hours ahead
}
_NOT_FOOTAGE = {"tty", "bin", "xbin", "adf", "idf", "concat", "hls", "dash"}  # text drawn as video, and playlists
_INDEX_AT_END = {".mp4", ".mov", ".m4v"}
_MATROSKA_DURATION = re.compile(r"(\d+):(\d+):(\d+\.?\d*)")


def open_local(path: Path, **options: str) -> InputContainer:
    """Open a file so that neither its name nor its content can lead FFmpeg to the network."""
    try:
        container: InputContainer = av.open(f"file:{path.absolute()}", options=_OPTIONS | options, **ANY_TAGS)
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


def _in_bursts(frames: Iterator[DecodedFrame]) -> Iterator[DecodedFrame]:
    """Decoding and measuring evict each other from the processor's caches, so they take long turns."""
    for first in frames:
        yield from [first, *islice(frames, min(BURST_FRAMES, BURST_PIXELS // (first.width * first.height)))]


class VideoFile:
    def __init__(self, path: Path, fps: float | None, warn: Warn, skipping: Skipping | None = None) -> None:
        self._path, self._fps, self._warn, self._skipping = path, fps, warn, skipping

    def duration_s(self) -> float | None:
        with open_local(self._path) as container:
            stream = self._decoder(container).stream
            if slow_motion := self._slow_motion(container, stream):
                return slow_motion.length_s
            length_s = _stated_length_s(container, stream)
            if length_s is None and container.duration:
                length_s = container.duration / av.time_base
            if length_s and self._fps:
                return (stream.frames or length_s * float(stream.average_rate or self._fps)) / self._fps
            return length_s

    def frames(self, start_s: float = 0.0) -> Frames:
        with open_local(self._path) as container:
            decoder = self._decoder(container)
            stamps, timeline = _Stamps(container, decoder.stream), Timeline()
            slow_motion = self._slow_motion(container, decoder.stream)
            if slow_motion and slow_motion.partly:
                self._warn(
                    f"{self._path}: it is only partly in slow motion. The slowed frames are taken as captured at "
                    f"{slow_motion.capture_fps:g} fps, and rates may be wrong. Use the phone's original file."
                )
            elif not (slow_motion or self._fps) and slowed_at_unknown_rate(container, decoder.stream):
                self._warn(
                    f"{self._path}: it is wholly or partly in slow motion, and does not say how slow, so rates may be "
                    "wrong. Use the phone's original file, or give the rate of capture with --fps."
                )
            if stamps.are_presented and not self._fps:
                decoder.find_spare_frames(self._skipping)
            if start_s > 0 and not self._fps:
                stamps.seek(slow_motion.played(start_s) if slow_motion else start_s)
            decoded = self._decoded(container, decoder, stamps, slow_motion)
            for frame in timeline.mend(at_full_range(_in_bursts(decoded) if self._skipping else decoded)):
                if frame.time_s >= start_s:
                    yield frame
            if stamps.count:
                self._report(container, decoder, stamps, timeline)
            elif not start_s:
                raise PulsewardError(f"{self._path}: no frame of it can be decoded; it is damaged or not a video.")

    def _decoder(self, container: InputContainer) -> Decoder:
        decoder = Decoder(container, self._path)
        # FFmpeg forgets a size past `max_pixels`, unless it may open no decoder.
        if not decoder.stream.codec_context.width:
            with open_local(self._path, codec_whitelist="none") as unopened:
                Decoder(unopened, self._path)  # which checks the size
        return decoder

    def _slow_motion(self, container: InputContainer, stream: VideoStream) -> SlowMotion | None:
        if self._fps or capture_fps(container, stream) is None:
            return None
        with open_local(self._path) as scanned:
            return find_slow_motion(scanned, Decoder(scanned, self._path).stream)

    def _decoded(
        self, container: InputContainer, decoder: Decoder, stamps: _Stamps, slow_motion: SlowMotion | None
    ) -> Iterator[DecodedFrame]:
        for packet in _packets(container, decoder):
            for picture in decoder.decode(packet):
                time_s = stamps.read(picture)
                if self._fps:
                    time_s = (stamps.count - 1) / self._fps
                elif slow_motion:
                    time_s = slow_motion.captured(time_s)
                yield decoder.frame(time_s, picture)

    def _report(self, container: InputContainer, decoder: Decoder, stamps: _Stamps, timeline: Timeline) -> None:
        stated_s = _stated_length_s(container, decoder.stream)
        if stated_s and stamps.end_s < stated_s - CUT_OFF_S and not timeline.fallbacks_s:
            self._warn(f"{self._path}: the file is cut off at {stamps.end_s:.1f} s of {stated_s:.1f} s.")
        elif container.duration is None and "matroska" in container.format.name and not ends_whole(self._path):
            self._warn(f"{self._path}: the file was never closed, and is cut off at {stamps.end_s:.1f} s.")
        elif decoder.damaged:
            self._warn(f"{self._path}: the file is damaged or cut off; {decoder.damaged} frames were affected.")
        if warning := timeline.warning():
            self._warn(f"{self._path}: {warning}")
        if not self._fps and 2 * stamps.guessed > stamps.count > 1:
            self._warn(f"{self._path}: it has no timestamps; {1 / stamps.step_s:g} fps was assumed. Give --fps.")


class _Stamps:
    """Reads pictures' timestamps as seconds from the first, and guesses those that are missing."""

    def __init__(self, container: InputContainer, stream: VideoStream) -> None:
        self._container, self._stream = container, stream
        tick = stream.time_base or 1
        self._numerator, self._denominator = tick.numerator, tick.denominator
        self._by_dts = container.format.name == "avi"  # it stores no order of presentation
        self._stamped = has_timestamps(container)
        self.are_presented = self._stamped and not self._by_dts
        self._origin: int | None = None
        self._origin_s = 0.0
        self._last_s: float | None = None
        self.step_s = 1 / float(stream.guessed_rate or ASSUMED_FPS)
        self.count = self.guessed = 0
        self.end_s = 0.0

    def seek(self, time_s: float) -> None:
        """Go to the key frame before `time_s`. A file that cannot seek stays at its start."""
        first = self._stream.start_time
        if first is not None and self.are_presented:
            with suppress(av.FFmpegError):
                self._container.seek(first + int(time_s * self._denominator / self._numerator), stream=self._stream)
                self._origin = first

    def read(self, picture: av.VideoFrame) -> float:
        stamp = picture.dts if self._by_dts else picture.pts
        if stamp is None or not self._stamped:
            self.guessed += 1
            time_s = 0.0 if self._last_s is None else self._last_s + self.step_s
        else:
            if self._origin is None:
                self._origin, self._origin_s = stamp, self.end_s
            time_s = self._origin_s + (stamp - self._origin) * self._numerator / self._denominator
        self.count += 1
        self._last_s = time_s
        self.end_s = max(self.end_s, time_s + (picture.duration * self._numerator / self._denominator or self.step_s))
        return time_s
