"""Contactless heart and breathing rates of everyone in view. Not a medical device.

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
    from pulseward.export.waveform import WaveSample, pulse_wave
    from pulseward.frame import Frame
    from pulseward.layout import Layout
    from pulseward.pipeline import CameraPipeline
    from pulseward.records import Beat, Box, Breathing, Presence, Reading, Rhythm, Status, Waveform
    from pulseward.settings import Settings

__all__ = [
    "Beat",
    "Box",
    "Breathing",
    "CameraPipeline",
    "Engine",
    "Frame",
    "Layout",
    "Presence",
    "PulsewardError",
    "PulsewardWarning",
    "Reading",
    "Rhythm",
    "Settings",
    "Status",
    "WaveSample",
    "Waveform",
    "analyze",
    "analyze_frames",
    "pulse_wave",
]

# Names load on first use, so that `--help` and the subject actors never pay for OpenCV or PyAV.
_HOMES = {
    "pipeline": ("CameraPipeline",),
    "engine": ("Engine", "analyze", "analyze_frames"),
    "errors": ("PulsewardError", "PulsewardWarning"),
    "export.waveform": ("WaveSample", "pulse_wave"),
    "records": ("Beat", "Box", "Breathing", "Presence", "Reading", "Rhythm", "Status", "Waveform"),
    "settings": ("Settings",),
    "frame": ("Frame",),
    "layout": ("Layout",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pulseward.{module}"), name)
    raise AttributeError(f"module 'pulseward' has no attribute {name!r}")
