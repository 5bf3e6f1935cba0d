"""USB webcams, through OpenCV. On Linux, frames carry the driver's timestamps and the automatics are locked."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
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
SETTLE_FRAMES = 6  # a new exposure shows only after the frames that are already queued
SAME_BRIGHTNESS = 0.1  # a share of the brightness, but at least `SAME_LEVELS` of 255
SAME_LEVELS = 3.0
SEARCH_STEPS = 7
USUAL_FPS = 30.0
DEVICES, CLASSES = Path("/dev"), Path("/sys/class/video4linux")

_V4L2 = sys.platform == "linux"
_MANUAL, _AUTOMATIC = 1, 3  # V4L2_EXPOSURE_MANUAL and V4L2_EXPOSURE_APERTURE_PRIORITY
_EXPOSURE_UNIT_MS = 0.1
_ABSENT = -1  # OpenCV's value for a control that the driver lacks


def attached(devices: Path = DEVICES, classes: Path = CLASSES) -> dict[str, str]:
    """The name of each webcam on Linux, by a path that survives replugging where there is one."""
    names, by_id, by_socket = _names(classes), _links(devices, "by-id"), _links(devices, "by-path")
    alike = _alike(names, by_id)
    lasting = by_socket | {node: link for node, link in by_id.items() if node not in alike}
    return {str(lasting.get(node, devices / node)): name for node, name in names.items()}


def _names(classes: Path) -> dict[str, str]:
    return {
        entry.name: (entry / "name").read_text(errors="replace").strip()
        for entry in sorted(classes.glob("video*"))
        if (entry / "index").read_text().strip() == "0"  # a camera's further nodes carry metadata
    }


def _links(devices: Path, kind: str) -> dict[str, Path]:
    """udev's links by device node. Of a socket's two, `usb-` wins over `usbv2-`, which older systems lack."""
    return {path.resolve().name: path for path in sorted(devices.glob(f"v4l/{kind}/*"), reverse=True)}


def _alike(names: Mapping[str, str], by_id: Mapping[str, Path]) -> set[str]:
    """Cameras of one model without serial numbers of their own share a by-id link. It goes to any one of them."""
    unlinked = {name for node, name in names.items() if node not in by_id}
    return {node for node, name in names.items() if name in unlinked}


def _warn_of_shared_id(source: str, link: Link) -> None:
    path = Path(source)
    with suppress(OSError):  # a camera may be unplugged meanwhile
        if path.parent.name == "by-id" and path.resolve().name in _alike(_names(CLASSES), _links(DEVICES, "by-id")):
            link.warn("Two webcams share this by-id path, and can swap. Use the paths that `pulseward cameras` prints.")


def capture(spec: SourceSpec, link: Link) -> Frames:
    """The frames of one connection."""
    _warn_of_shared_id(spec.source, link)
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
        adapted, brightness = device.get(cv2.CAP_PROP_EXPOSURE), _brightness(device)
        is_locked = _write(device, cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL) == _MANUAL
        if not is_locked:
            link.warn("The camera does not let its exposure be locked.")
        if spec.exposure_ms is not None:
            found = _write(device, cv2.CAP_PROP_EXPOSURE, round(spec.exposure_ms / _EXPOSURE_UNIT_MS))
            link.confirm("exposure_ms", spec.exposure_ms, found and found * _EXPOSURE_UNIT_MS)
        elif is_locked and brightness is not None:
            _keep_brightness(device, adapted, brightness, link)
    if not spec.auto and _write(device, cv2.CAP_PROP_AUTO_WB, 0) != 0:
        link.warn("The camera does not let its white balance be locked.")
    if spec.gain is not None:
        link.confirm("gain", spec.gain, _write(device, cv2.CAP_PROP_GAIN, spec.gain))


def _brightness(device: cv2.VideoCapture, after_frames: int = 0) -> float | None:
    success, pixels = device.read() if all(device.grab() for _ in range(after_frames)) else (False, None)
    return float(pixels.mean()) if success and pixels is not None else None


def _keep_brightness(device: cv2.VideoCapture, reported: float, wanted: float, link: Link) -> None:
    """Some drivers report their default exposure, and not the one that the automatic had found.

    So if `reported` does not give the `wanted` brightness, the exposure is bisected, up to the length of a frame.
    """
    fps = device.get(cv2.CAP_PROP_FPS)
    shortest, longest = 1.0, max(1000 / (fps if fps > 0 else USUAL_FPS) / _EXPOSURE_UNIT_MS, reported)
    exposure, seen = reported, dict[float, float]()
    while exposure not in seen and len(seen) <= SEARCH_STEPS:
        if reported != _ABSENT:
            device.set(cv2.CAP_PROP_EXPOSURE, exposure)
        found = _brightness(device, SETTLE_FRAMES)
        if found is None or link.stopping.is_set() or abs(found - wanted) <= max(SAME_BRIGHTNESS * wanted, SAME_LEVELS):
            return
        seen[exposure] = found
        if reported != _ABSENT:
            shortest, longest = (max(exposure, 1), longest) if found < wanted else (shortest, max(exposure, 1))
            exposure = round(math.sqrt(shortest * longest))
    nearest = min(seen, key=lambda each: abs(seen[each] - wanted))
    if reported != _ABSENT:
        device.set(cv2.CAP_PROP_EXPOSURE, nearest)
    link.warn(
        f"Locking the exposure changed the brightness from {wanted:.0f} to {seen[nearest]:.0f} of 255. "
        "Set exposure_ms and gain."
    )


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
