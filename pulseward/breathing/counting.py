"""Counts the breaths in a chest's trace. The spectrum says how to smooth it, and checks the count."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from pulseward.breathing.history import HISTORY, HISTORY_S, WINDOW, WINDOW_S
from pulseward.motion import STEPS_HZ, Flags
from pulseward.records import Breathing, Floats

RATES_PM = 3.5, 63.0  # 4 to 60, and what a steady rate at either end varies by
FFT_STEPS = 1024
HZ = np.fft.rfftfreq(FFT_STEPS, 1 / STEPS_HZ)
NOISE_BINS = FFT_STEPS // 4  # the upper half of the spectrum, which is above any breathing
NOISE_FLOORS = 3.0  # the power that is taken off the spectrum, in means of the noise's
SUBHARMONIC = 0.5  # the power at half the peak's rate, as a share of the peak's, from which that is the true rate
SMOOTHING = 0.05, 0.12  # a Gaussian's deviation, in breaths: the first keeps a quick breath, the second is for noise
BASELINE = 0.6  # likewise: what is left after this smoothing is drift
EARLIER_DEPTH = 0.6  # the usual depth is that of the window, but no less than this share of the whole history's
SWING = 0.35  # a breath rises and falls by this share of the usual depth,
NOISE_SWING = 5.5  # by this many deviations of the noise that smoothing leaves,
SMALLEST_SWING = 8e-4  # and by this in face widths
PAUSE_BREATHS, PAUSE_S = 2.4, (4.0, 18.0)  # no rate when this many breaths are missed, within these bounds
FEWEST_S = 14  # the whole breaths that a rate needs, in seconds
FEWEST, FEWEST_SLOW, SLOW_S = 3, 2, 7.5  # and in number: fewer, of breaths that are longer than this
SPREAD = 0.3  # the intervals' deviation as a share of their mean, at the most;
SPREAD_EACH = 0.055  # and this for each interval, as a few agree by chance
AGREEMENT = 0.2  # between the count and the spectrum's peak, as a share of the rate
CONCENTRATION = 0.5  # the share of the power that lies near the rate and its double
SURE_SPREAD, SURE_CONCENTRATION = 0.15, 0.7  # random swaying is seldom as regular as this


@dataclass(frozen=True, eq=False)
class Trace:
    """A chest's motion in each step of the history, in face widths. Which way is breathing in is not known."""

    shifts: Floats
    cut: Flags  # the steps that are unknown; their shifts are 0
    quality: float
    is_rigid: bool = False  # the face moves as much, as in a sway, so only a sure count is taken
    blocks: int = 0  # that move with it


@dataclass(frozen=True)
class Count:
    status: Breathing
    breaths_pm: float | None = None
    since_breath_s: float = math.inf  # also of breaths that give no rate
    is_sure: bool = False
    may_be_pet: bool = False  # it is fast, and fills little of a zone


def count_breaths(trace: Trace) -> Count:
    peak_hz, concentration, noise = _spectral_peak(trace.shifts[-WINDOW:])
    rises_s = _find_breaths(trace, peak_hz, noise)
    are_breaths = len(rises_s) > 1 and rises_s[-1] - rises_s[-2] <= PAUSE_S[1]
    since_s = HISTORY_S - rises_s[-1] if are_breaths else math.inf
    pause_s = min(max(PAUSE_BREATHS / peak_hz, PAUSE_S[0]), PAUSE_S[1])
    if since_s > pause_s:
        was_watched = not trace.cut[-round(pause_s * STEPS_HZ) :].any()
        return Count(Breathing.NOT_SEEN if was_watched else Breathing.WARMING_UP, None, since_s)

    intervals = _intervals(rises_s, trace.cut, pause_s)
    if not _are_enough(intervals):
        return Count(Breathing.WARMING_UP, None, since_s)
    mean_s = sum(intervals) / len(intervals)
    spread = math.sqrt(sum((each / mean_s - 1) ** 2 for each in intervals) / (len(intervals) - 1))
    is_even = spread <= min(SPREAD, SPREAD_EACH * len(intervals))
    is_clear = concentration >= CONCENTRATION and abs(peak_hz * mean_s - 1) <= AGREEMENT
    is_sure = spread <= SURE_SPREAD and concentration >= SURE_CONCENTRATION
    if is_even and is_clear and (is_sure or not trace.is_rigid) and RATES_PM[0] <= 60 / mean_s <= RATES_PM[1]:
        return Count(Breathing.OK, 60 / mean_s, since_s, is_sure)
    return Count(Breathing.UNEVEN, None, since_s)


def _spectral_peak(shifts: Floats) -> tuple[float, float, float]:
    """The likeliest rate in Hz, the share of the power near it, and the RMS of the place's noise.

    Power is weighed halfway between the place's, in which drift outweighs breathing, and the speed's, in which
    harmonics and noise do.
    """
    spectrum = np.fft.rfft(np.cumsum(shifts - shifts.mean()) @ _detrend_and_taper(), FFT_STEPS)
    power = (spectrum.real**2 + spectrum.imag**2) * (RATES_PM[0] / 60 <= HZ)
    floor = np.sort(power[-NOISE_BINS:])[NOISE_BINS // 2] / math.log(2)  # noise's power is exponentially distributed
    weighed = np.maximum(power - NOISE_FLOORS * floor, 0) * HZ
    peak = max(int(weighed.argmax()), int(np.searchsorted(HZ, RATES_PM[0] / 60)))
    low, high = round(0.45 * peak), round(0.55 * peak) + 1
    if power[low:high].max() > SUBHARMONIC * power[peak]:
        peak = low + int(power[low:high].argmax())
    reach_hz = max(AGREEMENT * HZ[peak], 1 / WINDOW_S)
    near = np.minimum(np.abs(HZ - HZ[peak]), np.abs(HZ - 2 * HZ[peak])) <= reach_hz
    return float(HZ[peak]), float(weighed[near].sum() / (weighed.sum() + 1e-30)), math.sqrt(floor / WINDOW)


@cache
def _detrend_and_taper() -> Floats:
    """(steps, steps). The taper is a Tukey window."""
    places = np.linspace(-1, 1, WINDOW)
    trends = np.linalg.qr(np.vander(places, 2))[0]
    taper = np.sin(np.pi / 2 * np.minimum((1 - np.abs(places)) * 4, 1)) ** 2
    return np.asarray((np.eye(WINDOW) - trends @ trends.T) * taper, np.float32)


def _find_breaths(trace: Trace, peak_hz: float, noise: float) -> list[float]:
    """The time, from the history's start, at which each has risen far enough to count."""
    place = np.cumsum(trace.shifts)
    drift = _smoothed(place, _bell(BASELINE / peak_hz))
    for smoothing in SMOOTHING:
        bell = _bell(smoothing / peak_hz)
        smooth = _smoothed(place, bell)
        wave = smooth - drift
        depth = max(_depth(wave[-WINDOW:][~trace.cut[-WINDOW:]]), EARLIER_DEPTH * _depth(wave[~trace.cut]))
        noise_swing = NOISE_SWING * noise * math.sqrt(bell @ bell)
        if noise_swing <= SWING * depth:
            break
    swing, times_s = max(SWING * depth, noise_swing, SMALLEST_SWING), []
    for first, last in _rises(wave, swing):
        if smooth[last] - smooth[first] > swing / 2:  # not just the baseline, which sinks to a chest at rest
            level = wave[first] + swing
            after = first + int((wave[first : last + 1] >= level).argmax())
            times_s.append(float(after + 1 - (wave[after] - level) / (wave[after] - wave[after - 1])) / STEPS_HZ)
    return times_s


def _depth(wave: Floats) -> float:
    """From trough to crest, of a sine with this power."""
    return 2 * math.sqrt(2 * float(wave @ wave) / max(len(wave), 1))


def _bell(deviation_s: float) -> Floats:
    reach = min(math.ceil(2.5 * deviation_s * STEPS_HZ), HISTORY // 2 - 1)
    bell: Floats = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (deviation_s * STEPS_HZ)) ** 2)
    return bell / float(bell.sum())


def _smoothed(place: Floats, bell: Floats) -> Floats:
    smooth: Floats = np.convolve(place, bell, "same") / np.convolve(np.ones(HISTORY), bell, "same")
    return smooth


def _rises(wave: Floats, swing: float) -> list[tuple[int, int]]:
    """The steps of trough and crest of each rise by `swing` that follows such a fall."""
    slopes = np.sign(np.diff(wave))
    turns = [0, *(np.flatnonzero(slopes[1:] != slopes[:-1]) + 1).tolist(), len(wave) - 1]
    values, spans = wave.tolist(), []
    low, high, is_rising = 0, 0, False
    for turn in turns:
        if is_rising and values[turn] < values[high] - swing:
            spans.append((low, high))
            low, is_rising = turn, False
        elif is_rising and values[turn] > values[high]:
            high = turn
        elif not is_rising and values[turn] > values[low] + swing:
            high, is_rising = turn, True
        elif not is_rising and values[turn] <= values[low]:
            low = turn
    return [*spans, (low, high)] if is_rising else spans


def _intervals(rises_s: list[float], cut: Flags, pause_s: float) -> list[float]:
    """The lengths of the window's whole breaths since the last pause, and of earlier ones where those are too few."""
    intervals: list[float] = []
    for start_s, end_s in reversed(list(pairwise(rises_s))):
        if start_s < HISTORY_S - WINDOW_S - 1 and _are_enough(intervals):
            break
        trough_s = max(start_s - (end_s - start_s) / 4, 0)
        if cut[round(trough_s * STEPS_HZ) : round(end_s * STEPS_HZ) + 1].any():
            continue
        is_stale = not intervals and HISTORY_S - end_s > PAUSE_S[1]  # what rose since may be a movement's end
        if end_s - start_s > pause_s or is_stale:
            break
        intervals.append(end_s - start_s)
    return intervals


def _are_enough(intervals: list[float]) -> bool:
    total_s = sum(intervals)
    return total_s >= FEWEST_S and len(intervals) >= (FEWEST_SLOW if total_s > SLOW_S * len(intervals) else FEWEST)
