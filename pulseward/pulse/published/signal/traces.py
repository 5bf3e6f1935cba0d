"""Colour traces: from true capture times to evenly sampled windows. Time runs along the last axis."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pulseward.records import Floats

FLAT = 1e-7  # a trace that varies by less holds only rounding errors


def frame_rate_hz(times_s: Floats) -> float:
    """The usual rate, whatever frames were lost."""
    return 1 / float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0


def resample(times_s: Floats, traces: Floats, rate_hz: float, count: int) -> Floats:
    """`count` even samples of (..., frames) that end at the last frame. A faster camera's frames are averaged."""
    finer = max(round(frame_rate_hz(times_s) / rate_hz), 1)
    grid_s = times_s[-1] - np.arange(count * finer)[::-1] / (rate_hz * finer)
    fine = np.array([np.interp(grid_s, times_s, trace) for trace in traces.reshape(-1, len(times_s))])
    even: Floats = fine.reshape(*traces.shape[:-1], count, finer).mean(axis=-1)
    return even


def green(traces: Floats) -> Floats:
    """The green of (channels, samples), or a mono camera's only channel."""
    channel: Floats = traces[len(traces) // 2]
    return channel


def centre(traces: Floats) -> Floats:
    centred: Floats = traces - traces.mean(axis=-1, keepdims=True)
    return centred


def normalise(traces: Floats) -> Floats:
    """Zero mean and unit variance. A flat trace becomes zeros."""
    spread = traces.std(axis=-1, keepdims=True)
    return centre(traces) / np.where(spread > FLAT, spread, math.inf)


def latest_windows(traces: Floats, length: int, rate_hz: float, steps_per_s: float) -> Floats:
    """(windows, ..., length): the windows that end in the last second, oldest first, as far as `traces` reach."""
    back = np.rint(np.arange(round(steps_per_s))[::-1] * rate_hz / steps_per_s).astype(int)
    windows = np.moveaxis(sliding_window_view(traces, length, axis=-1), -2, 0)
    latest: Floats = windows[-1 - back[back < len(windows)]]
    return latest


def overlap_add(pieces: Floats, hop: int) -> Floats:
    """The sum of (pieces, length), each laid `hop` samples after the one before."""
    places = hop * np.arange(len(pieces))[:, None] + np.arange(pieces.shape[1])
    return np.bincount(places.ravel(), pieces.ravel()).astype(float)
