"""Packets become pictures, the same way for files and for streams."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import av

from pulseward.errors import PulsewardError
from pulseward.sources.decode.decoded_frame import DecodedFrame
from pulseward.sources.decode.spare import ENOUGH_FPS, REORDERED, Skipping, SpareFrames
from pulseward.sources.limits import MAX_PIXELS, check_size

if TYPE_CHECKING:
    from av.container import InputContainer
    from av.video.stream import VideoStream

BIT_RATE_FRAMES = 250  # bits per pixel is a mean over about this many frames, which spans a key frame or more
OPEN_OPTIONS = {"max_pixels": str(MAX_PIXELS), "threads": "1"}
# PyAV 18 refuses a file whose tags are not UTF-8 unless told otherwise. PyAV 19 reads it, and has no such argument.
ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}

_NO_TIMESTAMPS = 0x80  # FFmpeg's AVFMT_NOTIMESTAMPS
_ATTACHED_PICTURE = 0x400  # FFmpeg's AV_DISPOSITION_ATTACHED_PIC: cover art
_SIZE_IN_HEADER = {"png", "mjpeg", "h264", "hevc"}  # codecs that can read it without decoding the picture
# H.264 is lossless only in this profile at quantiser 0, which x264 notes in the first packet.
_LOSSLESS_PROFILE, _LOSSLESS_NOTE = "High 4:4:4 Predictive", b" qp=0"


class _Sent(NamedTuple):
    """A packet whose picture has not come out yet."""

    pts: int | None
    size: int
    is_spare: bool


class Decoder:
    """Decodes a container's video on one thread. Damaged packets are counted and passed over."""

    def __init__(self, container: InputContainer, name: object) -> None:
        streams = [stream for stream in container.streams.video if not stream.disposition.value & _ATTACHED_PICTURE]
        if not streams:
            raise PulsewardError(f"{name}: it holds no video.")
        self.stream = streams[0]
        self._codec = self.stream.codec_context
        if self._codec is None:
            raise PulsewardError(f"{name}: its video is in a codec that FFmpeg cannot decode.")
        check_size(name, self._codec.width, self._codec.height)
        self._codec.thread_count = 1
        self._codec.options = {"max_pixels": str(MAX_PIXELS)}
        self._lossy = self._codec.codec.lossy
        self._sent: deque[_Sent] = deque(maxlen=2 * REORDERED)
        self._spares: SpareFrames | None = None
        self._skipping: Skipping | None = None
        self._tick_s = float(self.stream.time_base or 1)
        self._packets = 0
        self._mean_bytes = 0.0
        self._name, self._size_checked = name, False
        self.damaged = 0

    def find_spare_frames(self, skipping: Skipping | None) -> None:
        """Mark spare frames, or skip them. This needs timestamps that can be trusted."""
        if self.stream.guessed_rate:
            self._spares, self._skipping = SpareFrames(float(self.stream.guessed_rate)), skipping

    def decode(self, packet: av.Packet[VideoStream]) -> list[av.VideoFrame]:
        """Give each picture to `frame` before the next call."""
        skips = self._skipping is not None and self._codec.has_b_frames
        if self._lossy and packet.size:
            if not (self._packets or self._sent) and self._codec.profile == _LOSSLESS_PROFILE:
                self._lossy = _LOSSLESS_NOTE not in bytes(packet)
            self._sent.append(sent := _Sent(packet.pts, packet.size, self._is_spare(packet)))
            if skips:
                self._codec.skip_frame = "NONREF" if sent.is_spare else "DEFAULT"
        try:
            pictures = packet.decode()
        except av.FFmpegError:
            self._check_size_in(packet)
            self.damaged += 1
            return []
        self._size_checked = self._size_checked or bool(pictures)
        if packet.is_corrupt or (pictures and pictures[0].is_corrupt):
            self.damaged += 1
        if skips:  # a spare frame is decoded all the same if another depends on it
            spare = {sent.pts for sent in self._sent if sent.is_spare}
            return [picture for picture in pictures if picture.pts not in spare]
        return pictures

    def frame(self, time_s: float, picture: av.VideoFrame) -> DecodedFrame:
        """With the bit rate up to this picture, which is the same whether or not spare frames are skipped."""
        shown = list(self._sent)
        if self._spares and self._codec.has_b_frames and picture.pts is not None:
            shown = [sent for sent in shown if sent.pts is None or sent.pts <= picture.pts]
            shown.sort(key=lambda sent: sent.pts or 0)
        for sent in shown:
            self._sent.remove(sent)
            self._packets = min(self._packets + 1, BIT_RATE_FRAMES)
            self._mean_bytes += (sent.size - self._mean_bytes) / self._packets
        bits_per_pixel = 8 * self._mean_bytes / (picture.width * picture.height) if self._lossy else None
        frame = DecodedFrame(time_s, picture, bits_per_pixel)
        frame.is_spare = bool(shown) and shown[-1].is_spare
        frame.skipped = sum(sent.is_spare for sent in shown[:-1])
        return frame

    def _is_spare(self, packet: av.Packet[VideoStream]) -> bool:
        if not (self._spares and self._codec.has_b_frames) or packet.pts is None:
            return False
        return self._spares.is_spare(
            packet.pts * self._tick_s, self._skipping.least_fps if self._skipping else ENOUGH_FPS
        )

    def _check_size_in(self, packet: av.Packet[VideoStream]) -> None:
        """FFmpeg reports a picture past `max_pixels` as damage. Where the first one fails, its header is read alone."""
        if self._size_checked or self._codec.name not in _SIZE_IN_HEADER:
            return
        self._size_checked = True
        header = av.VideoCodecContext.create(self._codec.name, "r")
        assert isinstance(header, av.VideoCodecContext)
        header.options, header.extradata = {"skip_frame": "all", "threads": "1"}, self._codec.extradata
        with suppress(av.FFmpegError):
            header.decode(packet)
        check_size(self._name, header.width, header.height)


def has_timestamps(container: InputContainer) -> bool:
    """False for bare H.264 and for MJPEG, to which FFmpeg gives made-up times."""
    made_up = container.format.flags & _NO_TIMESTAMPS
    return not (made_up or container.format.name in ("mjpeg", "jpeg_pipe"))
