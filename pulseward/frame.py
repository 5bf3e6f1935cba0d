"""A picture with its capture time."""

from __future__ import annotations

import copy
import math
import reprlib
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import cv2
import numpy as np

from pulseward.errors import PulsewardError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from pulseward.records import Floats

Pixels: TypeAlias = "NDArray[Any]"

SPARSE_PIXELS = 4096

_SIXTEEN_TO_EIGHT_BITS = 1 / 257


class Plane(NamedTuple):
    """One or more of a picture's channels as they are stored, with one sample for each `step` pixels both ways."""

    pixels: Pixels
    step: int = 1


class Frame:
    """An upright picture: RGB (height, width, 3) or mono (height, width), uint8 or uint16.

    uint16 pixels use the whole range, so a 12-bit camera's are shifted left by four bits. `time_s` is the capture
    time in seconds from the start of the file or session. Windows are given as left, top, right, bottom, and must
    lie inside the picture.
    """

    bits_per_pixel: float | None = None  # of lossily compressed video
    is_spare = False  # a B-frame that adds next to nothing to its neighbours
    skipped = 0  # the spare frames before this one that were not decoded
    vetted = False  # its time and range have been checked against the frames around it

    def __init__(self, time_s: float, pixels: Pixels) -> None:
        if not isinstance(pixels, np.ndarray):
            given = "None" if pixels is None else type(pixels).__name__
            raise PulsewardError(f"A frame's pixels must be a NumPy array, given after its time, not {given}.")
        if pixels.ndim == 3 and pixels.shape[2] == 1:
            pixels = pixels[..., 0]
        if pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,)) or not pixels.size:
            raise PulsewardError(f"A frame must be (height, width) or (height, width, 3), not {pixels.shape}.")
        if pixels.dtype not in (np.uint8, np.uint16):
            raise PulsewardError(f"A frame's pixels must be uint8 or uint16, not {pixels.dtype}.")
        self.time_s = _seconds(time_s)
        self.height: int = pixels.shape[0]
        self.width: int = pixels.shape[1]
        self.mono: bool = pixels.ndim == 2
        self._pixels = pixels

    @property
    def pixels(self) -> Pixels:
        """The whole picture at full depth. Where a window will do, `crop` is far cheaper."""
        return self._pixels

    @property
    def planes(self) -> tuple[Plane, ...]:
        """The stored channels, unconverted. Averages of them become colours through `colour_matrix`."""
        return (Plane(self.pixels),)

    @property
    def storage(self) -> object:
        """Equal for frames whose planes have the same sizes and depth."""
        return self.pixels.shape, self.pixels.dtype

    @property
    def colour_matrix(self) -> Floats:
        """(channels + 1, channels): takes the planes' channels and a 1 to RGB or mono on a scale of 0 to 255."""
        channels = 1 if self.mono else 3
        return np.eye(channels + 1, channels) * (1 if self.pixels.dtype == np.uint8 else _SIXTEEN_TO_EIGHT_BITS)

    @property
    def bits(self) -> int:
        """The depth that the picture is stored at."""
        return 8 * self.pixels.itemsize

    @property
    def black(self) -> int:
        """The level of black in `grey`."""
        return 0

    def sparse(self) -> Pixels:
        """About `SPARSE_PIXELS` pixels of the first plane, evenly spread."""
        step = max(math.isqrt(self.width * self.height // SPARSE_PIXELS), 1) | 1  # odd, so not in step with blocks
        pixels = self.planes[0].pixels
        return pixels[min(step, len(pixels)) // 2 :: step, ::step]

    def resized(self, width: int, height: int) -> Self:
        """The same view with another number of pixels."""
        scaled = copy.copy(self)
        scaled.width, scaled.height, scaled._pixels = width, height, shrink(self.pixels, (width, height))
        return scaled

    def at(self, time_s: float) -> Self:
        """The same picture at another time."""
        moved = object.__new__(type(self))  # several times faster than `copy.copy`
        vars(moved).update(vars(self), time_s=time_s)
        return moved

    def crop(self, left: int, top: int, right: int, bottom: int) -> Pixels:
        """A window of `pixels`."""
        return self.pixels[top:bottom, left:right]

    def grey(self, left: int, top: int, right: int, bottom: int) -> Pixels:
        """A window's brightness as uint8, for tracking."""
        window = _eight_bits(self.crop(left, top, right, bottom))
        return window if self.mono else cv2.cvtColor(window, cv2.COLOR_RGB2GRAY)

    def preview(self, left: int, top: int, right: int, bottom: int, size: tuple[int, int]) -> Pixels:
        """A window scaled to `size` (width, height) as uint8 BGR, for detectors and drawing."""
        window = _eight_bits(shrink(self.crop(left, top, right, bottom), size))
        return cv2.cvtColor(window, cv2.COLOR_GRAY2BGR if self.mono else cv2.COLOR_RGB2BGR)


class Pyramid:
    """A frame's brightness at `size` (width, height), and halved as often as is asked for."""

    def __init__(self, frame: Frame, size: tuple[int, int]) -> None:
        grey = frame.grey(0, 0, frame.width, frame.height)
        self.size, self.black = size, frame.black
        self._levels = [grey if size == (frame.width, frame.height) else shrink(grey, size)]

    def halved(self, times: int) -> Pixels:
        while len(self._levels) <= times:
            self._levels.append(halve(self._levels[-1]))
        return self._levels[times]

    def shrunk_to(self, size: tuple[int, int]) -> Pixels:
        times = max(min(own // wanted for own, wanted in zip(self.size, size, strict=True)), 1).bit_length() - 1
        return shrink(self.halved(times), size)


def halve(pixels: Pixels) -> Pixels:
    """Average each block of two by two pixels."""
    height, width = pixels.shape[0] // 2, pixels.shape[1] // 2
    return cv2.resize(pixels[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)


def shrink(pixels: Pixels, size: tuple[int, int]) -> Pixels:
    """Scale to `size` (width, height). Halving first gives most of the quality of area averaging for far less."""
    while pixels.shape[1] >= 2 * size[0] and pixels.shape[0] >= 2 * size[1]:
        pixels = halve(pixels)
    return cv2.resize(pixels, size, interpolation=cv2.INTER_LINEAR)


def _seconds(time_s: float) -> float:
    with suppress(TypeError, OverflowError):
        if math.isfinite(time_s):
            return float(time_s)
    raise PulsewardError(f"A frame's time must be a number of seconds, not {reprlib.repr(time_s)}.")


def _eight_bits(pixels: Pixels) -> Pixels:
    return pixels if pixels.dtype == np.uint8 else cv2.convertScaleAbs(pixels, alpha=_SIXTEEN_TO_EIGHT_BITS)
