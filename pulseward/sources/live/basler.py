"""Basler cameras, through pypylon. Parameter names and units are those of docs.baslerweb.com."""

from __future__ import annotations

import math
import os
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from pypylon import genicam, pylon

from pulseward.errors import PulsewardError, suggestion
from pulseward.frame import Frame
from pulseward.sources.live.clock import CaptureClock

if TYPE_CHECKING:
    from pulseward.frame import Pixels
    from pulseward.sources.clip import Frames
    from pulseward.sources.live.link import Link
    from pulseward.sources.spec import SourceSpec

BUFFERS = 32
POLL_MS = 200
USB_TICKS_PER_S = 1e9  # GigE cameras state their own frequency

_TRUTHS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
_AUTOMATICS = ("ExposureAuto", "GainAuto", "BalanceWhiteAuto")
# The present name of a parameter, then its name on older GigE cameras.
_EXPOSURE = ("ExposureTime", "ExposureTimeAbs")
_GAIN = ("Gain", "GainRaw")
_FRAME_RATE = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs")
_RESULTING_RATE = ("BslResultingAcquisitionFrameRate", "ResultingFrameRate", "ResultingFrameRateAbs")


def _transport() -> Any:
    """Emulated cameras replace real ones, so that with PYLON_CAMEMU set no network is ever searched."""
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


class Parameters:
    """A camera's parameters. Where several names are given, the first that the camera has is used."""

    def __init__(self, camera: Any) -> None:
        self._nodes = camera.GetNodeMap()

    def find(self, *names: str) -> Any:
        for name in names:
            with suppress(genicam.GenericException):
                if (node := self._nodes.GetNode(name)).IsReadable():
                    return node
        return None

    def read(self, *names: str) -> Any:
        node = self.find(*names)
        return None if node is None else node.GetValue()

    def typed(self, text: str, name: str) -> str | float | bool:
        """A config's text as the kind of value that the parameter holds."""
        node = self.find(name)
        if isinstance(node, pylon.BooleanParameter):
            return _TRUTHS.get(text.lower(), text)
        if isinstance(node, pylon.IntegerParameter | pylon.FloatParameter):
            with suppress(ValueError):
                return float(text) if math.isfinite(float(text)) else text
        return text

    def write(self, value: str | float | bool, *names: str) -> Any:
        """Set the nearest value that the camera allows. Gives what it reads back, or None if it has no such name."""
        if (node := self.find(*names)) is None:
            return None
        with suppress(genicam.GenericException):
            if isinstance(value, str | bool):
                node.FromString(value if isinstance(value, str) else str(int(value)))
            elif isinstance(node, pylon.IntegerParameter):
                node.SetValue(round(value), pylon.IntegerValueCorrection_Nearest)
            elif isinstance(node, pylon.FloatParameter):
                node.SetValue(float(value), pylon.FloatValueCorrection_ClipToRange)
            else:
                node.FromString(str(value))
        return node.ToString() if isinstance(value, str) else node.GetValue()


def configure(parameters: Parameters, spec: SourceSpec, link: Link) -> None:
    """Apply the settings and read each back. The frame rate comes last, since all the others limit it."""
    for name, text in spec.features.items():
        value = parameters.typed(text, name)
        link.confirm(name, value, parameters.write(value, name))
    if spec.pixel_format and parameters.write(spec.pixel_format, "PixelFormat") != spec.pixel_format:
        node = parameters.find("PixelFormat")
        offer = suggestion(spec.pixel_format, node.GetSymbolics())
        link.warn(f"The camera did not take pixel_format {spec.pixel_format}; it uses {node.GetValue()}. {offer}")
    if spec.area:
        _set_area(parameters, spec.area, link)
    fixed = (spec.exposure_ms is not None, spec.gain is not None, False)
    for name, is_fixed in zip(_AUTOMATICS, fixed, strict=True):
        mode = "Continuous" if spec.auto and not is_fixed else "Off"
        if (found := parameters.write(mode, name)) is not None:  # mono cameras have no white balance
            link.confirm(name, mode, found)
    if spec.exposure_ms is not None:
        found_us = parameters.write(1000 * spec.exposure_ms, *_EXPOSURE)
        link.confirm("exposure_ms", spec.exposure_ms, found_us and found_us / 1000)
    if spec.gain is not None:
        parameters.write("All", "GainSelector")
        link.confirm("gain", spec.gain, parameters.write(spec.gain, *_GAIN))
    if spec.fps is not None:
        parameters.write(True, "AcquisitionFrameRateEnable")
        limit = parameters.write(spec.fps, *_FRAME_RATE)
        link.confirm("fps", spec.fps, limit and (parameters.read(*_RESULTING_RATE) or limit))


def _set_area(parameters: Parameters, area: tuple[int, int, int, int], link: Link) -> None:
    for name, value in (("CenterX", False), ("CenterY", False), ("OffsetX", 0), ("OffsetY", 0)):
        parameters.write(value, name)  # an old offset would limit the new size
    x, y, width, height = area
    width, height = parameters.write(width, "Width"), parameters.write(height, "Height")
    found = [parameters.write(x, "OffsetX"), parameters.write(y, "OffsetY"), width, height]
    link.confirm("area", str(list(area)), str(found))


def _grab(camera: Any, spec: SourceSpec, link: Link) -> Frames:
    ticks_per_s = Parameters(camera).read("GevTimestampTickFrequency") or USB_TICKS_PER_S
    clock, converter = CaptureClock(spec, link), _Converter()
    camera.MaxNumBuffer.SetValue(BUFFERS)
    camera.OutputQueueSize.SetValue(BUFFERS - 2)  # with buffers to spare, pylon counts the frames that it skips
    camera.StartGrabbing(pylon.GrabStrategy_LatestImages)
    grabbed_s = time.monotonic()
    while not link.stopping.is_set():
        if camera.IsCameraDeviceRemoved():
            raise PulsewardError(f"{spec.describe()}: the camera was unplugged.")
        if time.monotonic() - grabbed_s > spec.timeout_s:
            raise PulsewardError(f"{spec.describe()}: no picture for {spec.timeout_s:g} s.")
        result = camera.RetrieveResult(POLL_MS, pylon.TimeoutHandling_Return)
        if not result.IsValid():
            continue
        with result:
            link.dropped += result.GetNumberOfSkippedImages()
            if not result.GrabSucceeded():
                link.errors += 1
                clock.place(None)  # it took its turn, which matters where times come from arrivals
                continue
            grabbed_s = time.monotonic()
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
