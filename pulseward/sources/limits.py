"""The largest and fastest input that is accepted."""

from __future__ import annotations

from pulseward.errors import PulsewardError

MAX_PIXELS = 8192 * 8192
MAX_PICTURES = 1_000_000  # in one folder
MAX_PICTURE_BYTES = 500_000_000
MAX_TIMES_BYTES = 200_000_000  # of the file that gives their times
MIN_FPS = 1
MAX_FPS = 1000


def check_fps(fps: float | None) -> None:
    if fps is not None and not MIN_FPS <= fps <= MAX_FPS:
        raise PulsewardError(f"fps must be between {MIN_FPS} and {MAX_FPS}, not {fps:g}.")


def check_size(name: object, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise PulsewardError(f"{name}: {width}x{height} is past the limit of {MAX_PIXELS // 10**6} megapixels.")
