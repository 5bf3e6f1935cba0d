"""A pulse wave cut down to what the live table draws, and all that a database ever holds of one."""

from __future__ import annotations

import math

from pulseward.records import Waveform

SKETCH_HZ = 10.0
SKETCH_POINTS = 30
SKETCH_LEVELS = 8
FADE_S = 0.6  # a filtered wave dies away at its very end, which is left out of a wave that is long enough


def sketch(waveform: Waveform) -> list[int]:
    """The wave's last points at `SKETCH_HZ`, as levels from 0 up; none if it is flat."""
    last, step = len(waveform.samples) - 1, waveform.rate_hz / SKETCH_HZ
    spare = max(last - round((SKETCH_POINTS - 1) * step), 0)
    last -= min(round(FADE_S * waveform.rate_hz), spare)
    places = (last - round(back * step) for back in reversed(range(SKETCH_POINTS)))
    points = [float(waveform.samples[place]) for place in places if place >= 0]
    if not points or not math.isfinite(sum(points)) or min(points) == max(points):
        return []
    low, high = min(points), max(points)
    return [round((point - low) / (high - low) * (SKETCH_LEVELS - 1)) for point in points]
