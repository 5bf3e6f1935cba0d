"""A frame straight from the decoder, of which only the parts that are asked for get converted."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pulseward.sources.frame import Frame, Pixels

if TYPE_CHECKING:
    import av


class DecodedFrame(Frame):
    """Wraps a PyAV frame, turned upright by its rotation metadata."""

    def __init__(self, time_s: float, picture: av.VideoFrame, bits_per_pixel: float | None = None) -> None:
        self.time_s = time_s
        self.picture = picture
        self.bits_per_pixel = bits_per_pixel
        self._turns = round(picture.rotation / 90) % 4
        upright = (picture.height, picture.width) if self._turns % 2 else (picture.width, picture.height)
        self.width, self.height = upright
        self.mono = picture.format.name.startswith("gray")

    @cached_property
    def pixels(self) -> Pixels:
        deep = self.picture.format.components[0].bits > 8
        layout = ("gray16le" if deep else "gray") if self.mono else ("rgb48le" if deep else "rgb24")
        return np.ascontiguousarray(np.rot90(self.picture.to_ndarray(format=layout), self._turns))
