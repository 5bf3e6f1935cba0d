"""Any frame as a picture that the lossless codec takes, and back to the very same frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import av
import numpy as np

from pulseward.frame import Frame
from pulseward.sources.decode.decoded_frame import DecodedFrame

CODEC = "ffvhuff"  # larger files than FFV1, at a fraction of the CPU

_PLAIN_FORMATS = {(True, 1): "gray", (True, 2): "gray16le", (False, 1): "rgb24", (False, 2): "rgb48le"}
_AS_PLANES = {"rgb24": "gbrp", "bgr24": "gbrp", "rgb48le": "gbrp16le"}  # the same samples in another order
_LEAST_SIDE = 16
_BYTES_PER_ROW = 1024  # of a picture that is stored as its bare bytes


@dataclass(frozen=True)
class Shape:
    """All about a frame but its samples, time and bit rate. The frames of one segment share it."""

    decoded: bool
    pixel_format: str
    width: int  # as stored, before any rotation
    height: int
    rotation: int = 0
    colour: tuple[int, ...] = ()  # FFmpeg's numbers for range, space, transfer and primaries

    @classmethod
    def of(cls, frame: Frame) -> Shape:
        if not isinstance(frame, DecodedFrame):
            return cls(False, _PLAIN_FORMATS[frame.mono, frame.pixels.itemsize], frame.width, frame.height)
        picture = frame.picture
        colour = picture.color_range, picture.colorspace, picture.color_trc, picture.color_primaries
        return cls(True, picture.format.name, picture.width, picture.height, frame.rotation, tuple(map(int, colour)))


def repeatable(frame: Frame) -> Frame:
    """The frame, or its RGB pixels where converting a copy of it would give other ones.

    How FFmpeg converts subsampled colour that is deep, interlaced or of odd height depends on properties of the
    picture that PyAV cannot set. A frame that is measured by its planes is always kept as it is.
    """
    if not isinstance(frame, DecodedFrame):
        return frame
    picture = frame.picture
    unusual = frame.bits > 8 or picture.interlaced_frame or picture.height % 2
    if not unusual or picture.format.chroma_width(2) == 2 or len(frame.planes) > 1:
        return frame
    converted = Frame(frame.time_s, frame.pixels)
    converted.bits_per_pixel = frame.bits_per_pixel
    return converted


@cache
def _codec_formats() -> frozenset[str]:
    return frozenset(each.name for each in av.Codec(CODEC, "w").video_formats or ())


def stored_format(shape: Shape) -> str | None:
    """The codec's format for such frames. None if it has none: their bytes are then stored as a grey picture."""
    name = _AS_PLANES.get(shape.pixel_format, shape.pixel_format.replace("yuvj", "yuv"))
    uneven = name.startswith("yuv") and (shape.width % 4 or shape.height % 2)
    return name if name in _codec_formats() and not uneven and min(shape.width, shape.height) >= _LEAST_SIDE else None


def _to_bytes(picture: av.VideoFrame) -> bytes:
    """The samples of any pixel format, without padding."""
    codec = av.VideoCodecContext.create("rawvideo", "w")
    codec.width, codec.height, codec.pix_fmt, codec.thread_count = picture.width, picture.height, picture.format.name, 1
    return bytes(codec.encode(picture)[0])


def _from_bytes(samples: bytes, pixel_format: str, width: int, height: int) -> av.VideoFrame:
    codec = av.VideoCodecContext.create("rawvideo", "r")
    codec.width, codec.height, codec.pix_fmt, codec.thread_count = width, height, pixel_format, 1
    return codec.decode(av.Packet(samples))[0]


def pack(frame: Frame, shape: Shape) -> tuple[av.VideoFrame, int]:
    """A new picture to encode, and the number of bytes that the frame's samples take."""
    samples = _to_bytes(frame.picture) if isinstance(frame, DecodedFrame) else frame.pixels.tobytes()
    stored = stored_format(shape)
    if stored is None:
        rows = max(-(-len(samples) // _BYTES_PER_ROW), _LEAST_SIDE)
        picture = _from_bytes(samples.ljust(rows * _BYTES_PER_ROW, b"\0"), "gray", _BYTES_PER_ROW, rows)
    elif shape.pixel_format in _AS_PLANES:
        picture = _from_bytes(samples, shape.pixel_format, shape.width, shape.height).reformat(format=stored, threads=1)
    else:
        picture = _from_bytes(samples, stored, shape.width, shape.height)
    return picture, len(samples)


def unpack(stored: av.VideoFrame, size: int, shape: Shape, time_s: float, bits_per_pixel: float | None) -> Frame:
    if shape.pixel_format in _AS_PLANES and stored_format(shape):
        stored = stored.reformat(format=shape.pixel_format, threads=1)
    samples = _to_bytes(stored)[:size]
    if shape.decoded:
        picture = _from_bytes(samples, shape.pixel_format, shape.width, shape.height)
        picture.color_range, picture.colorspace, picture.color_trc, picture.color_primaries = shape.colour
        return DecodedFrame(time_s, picture, bits_per_pixel, shape.rotation)
    depth = np.uint16 if shape.pixel_format.endswith("le") else np.uint8
    frame = Frame(time_s, np.frombuffer(bytearray(samples), depth).reshape(shape.height, shape.width, -1))
    frame.bits_per_pixel = bits_per_pixel
    return frame
