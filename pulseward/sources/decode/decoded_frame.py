"""A frame straight from the decoder, of which only the parts that are asked for get converted."""

from __future__ import annotations

import copy
from functools import cache, cached_property
from typing import TYPE_CHECKING, Self

import cv2
import numpy as np

from pulseward.frame import Frame, Pixels, Plane, shrink

if TYPE_CHECKING:
    import av

    from pulseward.records import Floats

# The 8-bit planar formats that are read in place, with each plane's step. All others are converted whole.
_STEPS = {
    "yuv420p": (1, 2, 2),
    "yuvj420p": (1, 2, 2),
    "yuv444p": (1, 1, 1),
    "yuvj444p": (1, 1, 1),
    "gbrp": (1, 1, 1),
}
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG
_BT601 = 0.299, 0.114  # the shares of red and blue in luma
_LUMA_SHARES = {1: (0.2126, 0.0722), 9: (0.2627, 0.0593)}  # BT.709 and BT.2020, by FFmpeg's AVColorSpace
_UNSPECIFIED = 2
_CONVERTIBLE_SPACES = {0, 1, 2, 4, 5, 6, 7, 9}  # FFmpeg's scaler refuses all others
_NEAREST_SPACE = {10: 9}  # BT.2020 of constant luminance has the shares of the usual kind
_GBR_TO_RGB = np.eye(4, 3)[[1, 2, 0, 3]]


@cache
def _yuv_to_rgb(colour_space: int, full_range: bool) -> Floats:
    red, blue = _LUMA_SHARES.get(colour_space, _BT601)
    green = 1 - red - blue
    from_u = 2 * (1 - blue) * np.array([0, -blue / green, 1])
    from_v = 2 * (1 - red) * np.array([1, -red / green, 0])
    black, luma_gain, chroma_gain = (0, 1.0, 1.0) if full_range else (16, 255 / 219, 255 / 224)
    matrix = np.array([np.full(3, luma_gain), chroma_gain * from_u, chroma_gain * from_v])
    return np.vstack([matrix, -np.array([black, 128, 128]) @ matrix])


class DecodedFrame(Frame):
    """Wraps a PyAV frame, turned upright by `rotation` in degrees, or else by its own metadata."""

    def __init__(
        self, time_s: float, picture: av.VideoFrame, bits_per_pixel: float | None = None, rotation: int | None = None
    ) -> None:
        self.time_s = time_s
        if picture.colorspace not in _CONVERTIBLE_SPACES:
            picture.colorspace = _NEAREST_SPACE.get(picture.colorspace, _UNSPECIFIED)
        self.picture = picture
        self.bits_per_pixel = bits_per_pixel
        self.rotation = picture.rotation if rotation is None else rotation
        self._turns = round(self.rotation / 90) % 4
        self._format = picture.format.name
        upright = (picture.height, picture.width) if self._turns % 2 else (picture.width, picture.height)
        self.width, self.height = upright
        self.mono = self._format.startswith("gray")

    @property
    def bits(self) -> int:
        return 8 if self._format in _STEPS else self.picture.format.components[0].bits

    @cached_property
    def pixels(self) -> Pixels:
        deep = self.bits > 8
        layout = ("gray16le" if deep else "gray") if self.mono else ("rgb48le" if deep else "rgb24")
        pixels = np.ascontiguousarray(np.rot90(self.picture.to_ndarray(format=layout), self._turns))
        return pixels if pixels.shape[:2] == (self.height, self.width) else shrink(pixels, (self.width, self.height))

    @cached_property
    def planes(self) -> tuple[Plane, ...]:
        if self._format not in _STEPS:
            return super().planes
        planes = []
        for stored, step in zip(self.picture.planes, _STEPS[self._format], strict=True):
            shape, strides = (stored.height, stored.width), (stored.line_size, 1)
            pixels: Pixels = np.ndarray(shape, np.uint8, memoryview(stored), strides=strides)
            planes.append(Plane(np.ascontiguousarray(np.rot90(pixels, self._turns)) if self._turns else pixels, step))
        return tuple(planes)

    @property
    def storage(self) -> object:
        steps = _STEPS.get(self._format)
        return (self.height, self.width, steps) if steps else super().storage

    @property
    def colour_matrix(self) -> Floats:
        if self._format not in _STEPS:
            return super().colour_matrix
        if self._format == "gbrp":
            return _GBR_TO_RGB
        return _yuv_to_rgb(int(self.picture.colorspace), full_range=not self.black)

    @property
    def black(self) -> int:
        is_yuv = self._format in _STEPS and self._format != "gbrp"
        is_full_range = self._format.startswith("yuvj") or self.picture.color_range == _FULL_RANGE
        return 16 if is_yuv and not is_full_range else 0

    def resized(self, width: int, height: int) -> Self:
        scaled = copy.copy(self)
        scaled.width, scaled.height = width, height
        vars(scaled).pop("pixels", None)
        scaled.planes = tuple(
            Plane(shrink(pixels, (-(-width // step), -(-height // step))), step) for pixels, step in self.planes
        )
        return scaled

    def grey(self, left: int, top: int, right: int, bottom: int) -> Pixels:
        if self._format not in _STEPS:
            return super().grey(left, top, right, bottom)
        return self.planes[0].pixels[top:bottom, left:right]

    def preview(self, left: int, top: int, right: int, bottom: int, size: tuple[int, int]) -> Pixels:
        if self._format not in _STEPS:
            return super().preview(left, top, right, bottom, size)
        channels = [
            shrink(pixels[top // step : -(-bottom // step), left // step : -(-right // step)], size)
            for pixels, step in self.planes
        ]
        return cv2.transform(cv2.merge(channels), np.ascontiguousarray(self.colour_matrix.T[::-1]))
