"""Packets become pictures, the same way for files and for streams."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import av

from pulseward.errors import PulsewardError
from pulseward.sources.limits import MAX_PIXELS, check_size

if TYPE_CHECKING:
    from av.container import InputContainer
    from av.video.stream import VideoStream

BIT_RATE_FRAMES = 250  # bits per pixel is a mean over about this many frames, which spans a key frame or more
OPEN_OPTIONS = {"max_pixels": str(MAX_PIXELS), "threads": "1"}

_NO_TIMESTAMPS = 0x80  # FFmpeg's AVFMT_NOTIMESTAMPS
_ATTACHED_PICTURE = 0x400  # FFmpeg's AV_DISPOSITION_ATTACHED_PIC: cover art
_SIZE_IN_HEADER = {"png", "mjpeg", "h264", "hevc"}  # codecs that can read it without decoding the picture
# H.264 is lossless only in this profile at quantiser 0, which x264 notes in the first packet.
_LOSSLESS_PROFILE, _LOSSLESS_NOTE = "High 4:4:4 Predictive", b" qp=0"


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
        self._packets = 0
        self._mean_bytes = 0.0
        self._name, self._size_checked = name, False
        self.damaged = 0

    def decode(self, packet: av.Packet[VideoStream]) -> list[av.VideoFrame]:
        if self._lossy and (size := packet.size):
            if not self._packets and self.stream.profile == _LOSSLESS_PROFILE:
                self._lossy = _LOSSLESS_NOTE not in bytes(packet)
            self._packets = min(self._packets + 1, BIT_RATE_FRAMES)
            self._mean_bytes += (size - self._mean_bytes) / self._packets
        try:
            pictures = packet.decode()
        except av.FFmpegError:
            self._check_size_in(packet)
            self.damaged += 1
            return []
        self._size_checked = self._size_checked or bool(pictures)
        if packet.is_corrupt or (pictures and pictures[0].is_corrupt):
            self.damaged += 1
        return pictures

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

    def bits_per_pixel(self, picture: av.VideoFrame) -> float | None:
        """The recent mean, or None for lossless video."""
        return 8 * self._mean_bytes / (picture.width * picture.height) if self._lossy else None


def has_timestamps(container: InputContainer) -> bool:
    """False for bare H.264 and for MJPEG, to which FFmpeg gives made-up times."""
    made_up = container.format.flags & _NO_TIMESTAMPS
    return not (made_up or container.format.name in ("mjpeg", "jpeg_pipe"))
