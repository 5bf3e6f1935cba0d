"""USB webcams, through OpenCV. On Linux, frames carry the driver's timestamps and the automatics are locked."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import cv2

from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.sources.live.clock import CaptureClock

if TYPE_CHECKING:
    from pulseward.sources.clip import Frames
    from pulseward.sources.live.link import Link
    from pulseward.sources.spec import SourceSpec

ADAPT_S = 1.5  # the automatics get this long to find their values, which are then held
MAX_FAILURES = 10  # reads in a row

_V4L2 = sys.platform == "linux"
_MANUAL, _AUTOMATIC = 1, 3  # V4L2_EXPOSURE_MANUAL and V4L2_EXPOSURE_APERTURE_PRIORITY
_EXPOSURE_UNIT_MS = 0.1
_ABSENT = -1  # OpenCV's value for a control that the driver lacks


def attached(devices: Path = Path("/dev"), classes: Path = Path("/sys/class/video4linux")) -> dict[str, str]:
    """The name of each webcam on Linux, by a path that survives replugging where there is one."""
    lasting = {path.resolve().name: path for path in devices.glob("v4l/by-id/*")}
    return {
        str(lasting.get(entry.name, devices / entry.name)): (entry / "name").read_text(errors="replace").strip()
        for entry in sorted(classes.glob("video*"))
        if (entry / "index").read_text().strip() == "0"  # a camera's further nodes carry metadata
    }


def capture(spec: SourceSpec, link: Link) -> Frames:
    """The frames of one connection."""
    device = _open(spec.source)
    try:
        _set_format(device, spec, link)
        with _held_exposure(device, spec, link):
            yield from _read(device, spec, link)
    finally:
        device.release()


def _open(source: str) -> cv2.VideoCapture:
    if _V4L2:
        path = f"/dev/video{int(source)}" if source.isdigit() else source
        if not os.access(path, os.F_OK):
            raise PulsewardError(f"{path}: no such webcam. `pulseward cameras` lists those that are attached.")
        if not os.access(path, os.R_OK | os.W_OK):
            raise PulsewardError(f"{path}: no permission. Add the user to the `video` group.")
        device = cv2.VideoCapture(path, cv2.CAP_V4L2)
    else:
        device = cv2.VideoCapture(int(source)) if source.isdigit() else cv2.VideoCapture(source)
    if not device.isOpened():
        raise PulsewardError(f"Webcam {source} does not open. Another program may be using it.")
    return device


def _write(device: cv2.VideoCapture, control: int, value: float) -> float | None:
    """What the driver reads back, or None if it lacks the control."""
    device.set(control, value)
    found = device.get(control)
    return None if found == _ABSENT else found


def _set_format(device: cv2.VideoCapture, spec: SourceSpec, link: Link) -> None:
    if spec.pixel_format:
        code = _write(device, cv2.CAP_PROP_FOURCC, int.from_bytes(spec.pixel_format.encode()[:4], "little"))
        found = int(code).to_bytes(4, "little").decode(errors="replace") if code and code > 0 else None
        link.confirm("pixel_format", spec.pixel_format, found)
    if spec.size:
        controls = cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT
        for control, value in zip(controls, spec.size, strict=True):
            device.set(control, value)  # the driver takes them as a pair, so both are set before either is read
        link.confirm("size", str(list(spec.size)), str([round(device.get(control)) for control in controls]))
    if spec.fps:
        link.confirm("fps", spec.fps, _write(device, cv2.CAP_PROP_FPS, spec.fps))


@contextmanager
def _held_exposure(device: cv2.VideoCapture, spec: SourceSpec, link: Link) -> Iterator[None]:
    """Hold exposure and white balance. The driver keeps its controls for other programs, so they are put back."""
    if not _V4L2:
        link.warn("Exposure, gain and white balance can be set and locked on Linux only.")
        yield
        return
    controls = cv2.CAP_PROP_EXPOSURE, cv2.CAP_PROP_GAIN, cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_AUTO_WB
    before = {control: device.get(control) for control in controls}
    try:
        device.set(cv2.CAP_PROP_AUTO_EXPOSURE, _AUTOMATIC)
        device.set(cv2.CAP_PROP_AUTO_WB, 1)
        adapted_s = time.monotonic() + ADAPT_S
        while time.monotonic() < adapted_s and not link.stopping.is_set() and device.grab():
            pass
        _hold(device, spec, link)
        yield
    finally:
        for control, value in before.items():
            if value != _ABSENT:
                device.set(control, value)


def _hold(device: cv2.VideoCapture, spec: SourceSpec, link: Link) -> None:
    if not spec.auto or spec.exposure_ms is not None:
        adapted = device.get(cv2.CAP_PROP_EXPOSURE)
        if _write(device, cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL) != _MANUAL:
            link.warn("The camera does not let its exposure be locked.")
        if spec.exposure_ms is not None:
            found = _write(device, cv2.CAP_PROP_EXPOSURE, round(spec.exposure_ms / _EXPOSURE_UNIT_MS))
            link.confirm("exposure_ms", spec.exposure_ms, found and found * _EXPOSURE_UNIT_MS)
        elif adapted != _ABSENT:
            device.set(cv2.CAP_PROP_EXPOSURE, adapted)
    if not spec.auto and _write(device, cv2.CAP_PROP_AUTO_WB, 0) != 0:
        link.warn("The camera does not let its white balance be locked.")
    if spec.gain is not None:
        link.confirm("gain", spec.gain, _write(device, cv2.CAP_PROP_GAIN, spec.gain))


def _read(device: cv2.VideoCapture, spec: SourceSpec, link: Link) -> Frames:
    clock, failures, read_s = CaptureClock(spec, link), 0, time.monotonic()
    while not link.stopping.is_set():
        success, pixels = device.read()
        if not success:
            link.errors += 1
            failures += 1
            if failures >= MAX_FAILURES or time.monotonic() - read_s > spec.timeout_s:
                raise PulsewardError(f"Webcam {spec.source} gives no pictures. It may be unplugged.")
            continue
        failures, read_s = 0, time.monotonic()
        stamp_ms = device.get(cv2.CAP_PROP_POS_MSEC) if _V4L2 else 0
        if (time_s := clock.place(stamp_ms / 1000 if stamp_ms > 0 else None)) is not None:
            yield Frame(time_s, cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB) if pixels.ndim == 3 else pixels)
