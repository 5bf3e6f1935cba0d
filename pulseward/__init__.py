"""Contactless heart rate of everyone in view. Not a medical device.

import pulseward
for reading in pulseward.analyze("ward.mkv"):
    print(reading.time_s, reading.subject, reading.status, reading.bpm)
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pulseward.engine import Engine, analyze, analyze_frames
    from pulseward.errors import PulsewardError, PulsewardWarning
    from pulseward.records import Box, Reading, Status, Waveform
    from pulseward.settings import Settings
    from pulseward.sources.frame import Frame
    from pulseward.vision.zones import Layout

__all__ = [
    "Box",
    "Engine",
    "Frame",
    "Layout",
    "PulsewardError",
    "PulsewardWarning",
    "Reading",
    "Settings",
    "Status",
    "Waveform",
    "analyze",
    "analyze_frames",
]

# Names load on first use, so that `--help` and the subject actors never pay for OpenCV or PyAV.
_HOMES = {
    "engine": ("Engine", "analyze", "analyze_frames"),
    "errors": ("PulsewardError", "PulsewardWarning"),
    "records": ("Box", "Reading", "Status", "Waveform"),
    "settings": ("Settings",),
    "sources.frame": ("Frame",),
    "vision.zones": ("Layout",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pulseward.{module}"), name)
    raise AttributeError(f"module 'pulseward' has no attribute {name!r}")
