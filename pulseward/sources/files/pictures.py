"""A folder of numbered pictures."""

from __future__ import annotations

import os
import re
from bisect import bisect_left
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.sources.depth import at_full_range
from pulseward.sources.files.picture_times import picture_times
from pulseward.sources.limits import MAX_PICTURE_BYTES, MAX_PICTURES, check_size
from pulseward.sources.timing import Timeline

if TYPE_CHECKING:
    from pulseward.sources.clip import Frames, Warn

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp")
_LOSSY = (".jpg", ".jpeg")
_NUMBER = re.compile(r"([0-9]+)")


def _numeric_order(name: str) -> list[int | str]:
    return [int(part) if index % 2 else part for index, part in enumerate(_NUMBER.split(name.lower()))]


def _picture_names(folder: Path) -> list[str]:
    with os.scandir(folder) as entries:
        pictures = (e.name for e in entries if e.name.lower().endswith(SUFFIXES) and e.name[0] != "." and e.is_file())
        names = list(islice(pictures, MAX_PICTURES + 1))
    if not names:
        raise PulsewardError(f"{folder}: the folder holds no pictures ({', '.join(SUFFIXES)}).")
    if len(names) > MAX_PICTURES:
        raise PulsewardError(f"{folder}: more than {MAX_PICTURES:,} pictures. Split the folder.")
    return sorted(names, key=_numeric_order)


def _load(path: Path, time_s: float) -> Frame | None:
    """The picture upright and at full depth, or None if it is damaged."""
    try:
        if (size := path.stat().st_size) > MAX_PICTURE_BYTES:
            raise PulsewardError(f"{path}: past the limit of {MAX_PICTURE_BYTES // 10**6} MB for a picture.")
        pixels = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)
    except (OSError, cv2.error):
        return None
    if pixels is None:
        return None
    check_size(path, pixels.shape[1], pixels.shape[0])
    if pixels.dtype not in (np.uint8, np.uint16):
        raise PulsewardError(f"{path}: its pixels are {pixels.dtype}; only 8 and 16 bits are read.")
    frame = Frame(time_s, cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB) if pixels.ndim == 3 else pixels)
    if path.suffix.lower() in _LOSSY:
        frame.bits_per_pixel = 8 * size / (frame.width * frame.height)
    return frame


class PictureFolder:
    def __init__(self, folder: Path, fps: float | None, warn: Warn) -> None:
        self._folder, self._warn = folder, warn
        self._names = _picture_names(folder)
        count = len(self._names)
        self._times_s = [index / fps for index in range(count)] if fps else picture_times(folder, self._names)

    def duration_s(self) -> float | None:
        count = len(self._names)
        return self._times_s[-1] * count / (count - 1) if count > 1 else None

    def frames(self, start_s: float = 0.0) -> Frames:
        yield from Timeline().mend(at_full_range(self._loaded(start_s)))

    def _loaded(self, start_s: float) -> Frames:
        """A picture of another size is left out, unless the one before it had that size too."""
        kept_shape, last_shape, skipped = None, None, []
        for index in range(bisect_left(self._times_s, start_s), len(self._names)):
            frame = _load(self._folder / self._names[index], self._times_s[index])
            shape = frame.pixels.shape if frame else None
            if frame and (kept_shape is None or shape in (kept_shape, last_shape)):
                kept_shape = shape
                yield frame
            else:
                skipped.append(self._names[index])
            last_shape = shape
        if len(skipped) == len(self._names):
            raise PulsewardError(f"{self._folder}: none of its pictures can be read.")
        if skipped:
            self._warn(
                f"{self._folder}: {len(skipped)} of its pictures are damaged or of another size, and were left out. "
                f"The first is {skipped[0]}."
            )
