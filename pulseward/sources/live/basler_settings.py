"""A Basler camera's settings. Parameter names and units are those of docs.baslerweb.com."""

from __future__ import annotations

import math
from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING, Any

from pypylon import genicam, pylon

from pulseward.errors import suggestion

if TYPE_CHECKING:
    from collections.abc import Collection

    from pulseward.sources.live.link import Link
    from pulseward.sources.spec import SourceSpec

BUFFERS = 32
SPARE_BUFFERS = 2  # with some to spare, pylon counts the frames that it skips

_TRUTHS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
# The present name of a parameter, then its name on older GigE cameras.
_EXPOSURE = ("ExposureTime", "ExposureTimeAbs")
_GAIN = ("Gain", "GainRaw")
_FRAME_RATE = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs")
_RESULTING_RATE = ("BslResultingAcquisitionFrameRate", "ResultingFrameRate", "ResultingFrameRateAbs")
_AUTOMATICS = {  # and what each controls
    "ExposureAuto": (*_EXPOSURE, "ExposureTimeRaw"),
    "GainAuto": _GAIN,
    "BalanceWhiteAuto": ("BalanceRatio", "BalanceRatioAbs", "BalanceRatioRaw"),
}
# The features that each of a spec's own settings takes charge of.
_DECIDED_BY = {
    "exposure_ms": (*_AUTOMATICS["ExposureAuto"], "ExposureAuto"),
    "gain": (*_GAIN, "GainAuto"),
    "fps": (*_FRAME_RATE, "AcquisitionFrameRateEnable"),
    "area": ("Width", "Height", "OffsetX", "OffsetY", "CenterX", "CenterY"),
    "pixel_format": ("PixelFormat",),
}


class Parameters:
    """The parameters of a camera, and of pylon's grabber and transport layer for it.

    Where several names are given, the first that exists is used.
    """

    def __init__(self, camera: Any) -> None:
        self._maps = (
            camera.GetNodeMap(),
            camera.GetInstantCameraNodeMap(),  # before the grabber, whose buffer settings it overwrites
            camera.GetStreamGrabberNodeMap(),
            camera.GetTLNodeMap(),
        )

    def find(self, *names: str) -> Any:
        for name, nodes in product(names, self._maps):
            with suppress(genicam.GenericException):
                if (node := nodes.GetNode(name)).IsReadable():
                    return node
        return None

    def execute(self, name: str) -> bool:
        """Run a command, such as UserSetLoad. False if the camera has none of that name."""
        node = self._maps[0].GetNode(name)
        if is_command := isinstance(node, pylon.CommandParameter):
            node.Execute()
        return is_command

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
    parameters.write(BUFFERS, "MaxNumBuffer")
    _set_automatics(parameters, spec, link)  # while one is on, the camera refuses a value for what it controls
    applied = _set_features(parameters, spec, link)
    _set_automatics(parameters, spec, link, leave=applied)  # a user set that was loaded has its own
    if "OutputQueueSize" not in applied:
        parameters.write(max(parameters.read("MaxNumBuffer") - SPARE_BUFFERS, 1), "OutputQueueSize")
    if spec.pixel_format and parameters.write(spec.pixel_format, "PixelFormat") != spec.pixel_format:
        node = parameters.find("PixelFormat")
        offer = suggestion(spec.pixel_format, node.GetSymbolics())
        link.warn(f"The camera did not take pixel_format {spec.pixel_format}; it uses {node.GetValue()}. {offer}")
    if spec.area:
        _set_area(parameters, spec.area, link)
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


def _set_features(parameters: Parameters, spec: SourceSpec, link: Link) -> set[str]:
    """Gives the names of those that were not refused."""
    deciding = {name: key for key, names in _DECIDED_BY.items() if getattr(spec, key) is not None for name in names}
    applied = set()
    for name, text in spec.feature_steps():
        if name in deciding:
            if (name, text) not in (("ExposureAuto", "Off"), ("GainAuto", "Off")):  # these agree with it
                link.warn(f"The feature {name} is not applied, because `{deciding[name]}` decides it. Remove one.")
            continue
        applied.add(name)
        if not (text.lower() == "execute" and parameters.execute(name)):
            value = parameters.typed(text, name)
            link.confirm(name, value, parameters.write(value, name))
    return applied


def _set_automatics(parameters: Parameters, spec: SourceSpec, link: Link, leave: Collection[str] = ()) -> None:
    """Each is off, unless `auto` is set and nothing gives a value for what it controls."""
    features = {name for name, _ in spec.feature_steps()}
    for name, controlled in _AUTOMATICS.items():
        keys = (key for key, names in _DECIDED_BY.items() if name in names)
        is_fixed = features.intersection(controlled) or any(getattr(spec, key) is not None for key in keys)
        mode = "Continuous" if spec.auto and not is_fixed else "Off"
        if name not in leave and (found := parameters.write(mode, name)) is not None:  # mono has no white balance
            link.confirm(name, mode, found)


def _set_area(parameters: Parameters, area: tuple[int, int, int, int], link: Link) -> None:
    for name, value in (("CenterX", False), ("CenterY", False), ("OffsetX", 0), ("OffsetY", 0)):
        parameters.write(value, name)  # an old offset would limit the new size
    x, y, width, height = area
    width, height = parameters.write(width, "Width"), parameters.write(height, "Height")
    found = [parameters.write(x, "OffsetX"), parameters.write(y, "OffsetY"), width, height]
    link.confirm("area", str(list(area)), str(found))
