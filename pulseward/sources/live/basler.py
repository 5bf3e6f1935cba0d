"""Basler cameras, through pypylon."""

from __future__ import annotations

import os
import time
from typing import TYPE_CHECKING, Any

import numpy as np
from pypylon import genicam, pylon

from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.sources.live.basler_settings import Parameters, configure
from pulseward.sources.live.clock import CaptureClock
from pulseward.sources.live.requirements import check_pypylon

if TYPE_CHECKING:
    from pulseward.frame import Pixels
    from pulseward.sources.clip import Frames
    from pulseward.sources.live.link import Link
    from pulseward.sources.spec import SourceSpec

POLL_MS = 200
USB_TICKS_PER_S = 1e9  # GigE cameras state their own frequency


def _transport() -> Any:
    """Emulated cameras replace real ones, so that with PYLON_CAMEMU set no network is ever searched."""
    check_pypylon()
    factory = pylon.TlFactory.GetInstance()
    return factory.CreateTl("BaslerCamEmu") if os.environ.get("PYLON_CAMEMU") else factory


def attached() -> dict[str, str]:
    """The model of each camera, by serial number."""
    try:
        return {device.GetSerialNumber(): device.GetModelName() for device in _transport().EnumerateDevices()}
    except genicam.GenericException as error:
        raise PulsewardError(f"Basler cameras cannot be listed: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    """pylon's message without the place in its own source code."""
    return str(error).partition(" : ")[0].strip()


def open_camera(serial: str) -> Any:
    """The camera of that serial number; without one, the only camera."""
    transport = _transport()
    devices = transport.EnumerateDevices()
    matching = [device for device in devices if serial in ("", device.GetSerialNumber())]
    if len(matching) != 1:
        serials = ", ".join(device.GetSerialNumber() for device in devices) or "none"
        problem = "name one camera by its serial number" if matching else "no such camera"
        raise PulsewardError(f"basler:{serial}: {problem}. Attached: {serials}.")
    camera = pylon.InstantCamera(transport.CreateDevice(matching[0]))
    camera.Open()  # this also selects free-running acquisition, without triggers
    return camera


def capture(spec: SourceSpec, link: Link) -> Frames:
    """The frames of one connection."""
    try:
        camera = open_camera(spec.serial)
        try:
            configure(Parameters(camera), spec, link)
            yield from _grab(camera, spec, link)
        finally:
            camera.DestroyDevice()
    except genicam.GenericException as error:
        raise PulsewardError(f"{spec.describe()}: {_cause(error)}") from error


def _grab(camera: Any, spec: SourceSpec, link: Link) -> Frames:
    ticks_per_s = Parameters(camera).read("GevTimestampTickFrequency") or USB_TICKS_PER_S
    clock, converter = CaptureClock(spec, link), _Converter()
    camera.StartGrabbing(pylon.GrabStrategy_LatestImages)
    grabbed_s, failure = time.monotonic(), ""
    while not link.stopping.is_set():
        if camera.IsCameraDeviceRemoved():
            raise PulsewardError(f"{spec.describe()}: the camera was unplugged.")
        if time.monotonic() - grabbed_s > spec.timeout_s:
            raise PulsewardError(f"{spec.describe()}: no picture for {spec.timeout_s:g} s. {failure}".strip())
        result = camera.RetrieveResult(POLL_MS, pylon.TimeoutHandling_Return)
        if not result.IsValid():
            continue
        with result:
            link.dropped += result.GetNumberOfSkippedImages()
            if not result.GrabSucceeded():
                link.errors += 1
                failure = f"A grab failed: {' '.join(result.GetErrorDescription().split())}"
                link.warn(failure)
                clock.place(None)  # it took its turn, which matters where times come from arrivals
                continue
            grabbed_s, failure = time.monotonic(), ""
            time_s = clock.place(result.GetTimeStamp() / ticks_per_s or None)
            frame = None if time_s is None else Frame(time_s, converter.pixels(result))
        if frame:
            yield frame


class _Converter:
    """Any mono, colour or Bayer format, packed or not, to mono or RGB. Deep pixels fill 16 bits from the top."""

    def __init__(self) -> None:
        self._converter = pylon.ImageFormatConverter()
        self._converter.OutputBitAlignment.SetValue("MsbAligned")
        self._converter.MaxNumThreads.SetValue(1)
        self._pixel_type = None
        self._depth: type[np.unsignedinteger] = np.uint8

    def pixels(self, result: Any) -> Pixels:
        if (pixel_type := result.GetPixelType()) != self._pixel_type:
            self._pixel_type = pixel_type
            mono = pylon.PixelType_Mono8, pylon.PixelType_Mono16
            colour = pylon.PixelType_RGB8packed, pylon.PixelType_RGB16packed
            deep = pylon.BitDepth(pixel_type) > 8
            self._converter.OutputPixelFormat = (mono if pylon.IsMonoImage(pixel_type) else colour)[deep]
            self._depth = np.uint16 if deep else np.uint8
        image = self._converter.Convert(result)  # its GetArray knows no 16-bit colour
        return np.frombuffer(image.GetBuffer(), self._depth).reshape(image.GetHeight(), image.GetWidth(), -1)
