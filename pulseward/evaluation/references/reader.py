"""Any reference file becomes rates on the video's clock."""

from __future__ import annotations

import math
import re
import unicodedata
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.evaluation.references import breaths, layouts
from pulseward.evaluation.references.beats import MIN_SAMPLE_HZ, beat_rates
from pulseward.evaluation.references.series import Kind, Reference, ReferenceFault, Series
from pulseward.evaluation.references.table import read_table
from pulseward.evaluation.references.variability import rates_of_beats
from pulseward.records import Floats
from pulseward.text import read_text
from pulseward.vitals import BREATHING_RATE, HEART_RATE, VARIABILITY, Vital

MAX_BYTES = 100_000_000
LOST_MARKS = (-1, 0, 255)  # with which sensors mark a lost signal
MAX_DISORDER_STEPS = 5  # rows that are out of order by fewer of the usual steps are sorted
MAX_TICK_S = 1.5  # rows that share a time are spread over a tick of the clock, if it is no longer than this
MAX_RATE_SWING_BPM = 1.0  # how far a rate usually lies from its own mean over a second
HELD_SHARE = 0.8  # of a breathing rate's samples equal the one before, where it is written out many times a second
NEEDS_EXPORT = {".xlsx": "CSV", ".xls": "CSV", ".ods": "CSV", ".fit": "TCX or CSV", ".edf": "CSV"}


@dataclass(frozen=True)
class ReferenceOptions:
    column: str | None = None
    """The column to use. None: the waveform if there is one, or else the rate."""
    rate_hz: float | None = None
    """Samples a second, for a table without times."""
    offset_s: float = 0.0
    """Added to the reference's times: positive if the sensor started after the video."""
    vital: Vital = HEART_RATE
    """What to compare: `HEART_RATE`, `RMSSD`, `SDNN`, or `BREATHING_RATE`, which only a table can hold."""

    def __post_init__(self) -> None:
        if not math.isfinite(self.offset_s):
            raise PulsewardError(f"The offset must be a number of seconds, not {self.offset_s}.")
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise PulsewardError(f"The reference's samples a second must be above 0, not {self.rate_hz}.")


def read_reference(path: Path, options: ReferenceOptions | None = None, first_frame_ns: int | None = None) -> Reference:
    """Read rates or a contact waveform in any known layout. `first_frame_ns` aligns a PURE file with its pictures."""
    options = options or ReferenceOptions()
    if export := NEEDS_EXPORT.get(path.suffix.lower()):
        raise PulsewardError(f"{path}: {path.suffix} files are not read. Export it as {export}.")
    text = unicodedata.normalize("NFKC", read_text(path, MAX_BYTES, fallback="cp1252")).replace("\u2212", "-")
    try:
        reference = _first_usable(path, _signals(text, options, first_frame_ns), options.vital)
    except ReferenceFault as fault:
        raise PulsewardError(f"{path}{f':{fault.line}' if fault.line else ''}: {fault}") from None
    return replace(reference, times_s=reference.times_s + options.offset_s)


def _signals(text: str, options: ReferenceOptions, first_frame_ns: int | None) -> list[Series]:
    if options.vital == BREATHING_RATE:
        return read_table(text, options.column, options.rate_hz, options.vital)
    if re.match(r"\s*(\{|\[\s*[\[{])", text) or '"/FullPackage"' in text:
        return layouts.named(layouts.read_pure(text, first_frame_ns), options.column)
    if re.match(r"\s*<", text):
        return layouts.named(layouts.read_tcx(text), options.column)
    if layouts.is_ubfc(text):
        return layouts.named(layouts.read_ubfc(text), options.column)
    return read_table(text, options.column, options.rate_hz, options.vital)


def _first_usable(path: Path, signals: list[Series], vital: Vital) -> Reference:
    """A waveform comes first: a sensor's own rate lags, and is smoothed over a window that it does not state."""
    try:
        first = signals[0]
        if first.kind in (Kind.INTERVALS, Kind.BEATS) or not first.stamped:
            return rates_of_beats(first)
        return _rates(_in_order(first), vital)
    except ReferenceFault as fault:
        if len(signals) == 1:
            raise
        reference = _first_usable(path, signals[1:], vital)
        warnings.warn(f"{path}: {fault} The file's other signal is used.", PulsewardWarning, stacklevel=2)
        return reference


def _in_order(series: Series) -> Series:
    times_s, values, lines = series.times_s, series.values, series.lines
    if len(times_s) < 2:
        raise ReferenceFault("There are fewer than two samples.")
    if np.sign(np.diff(times_s)).sum() < 0:  # the newest row first
        times_s, values, lines = times_s[::-1], values[::-1], lines and lines[::-1]
    steps_s = np.diff(times_s)
    usual_s = np.median(steps_s[steps_s > 0]) if (steps_s > 0).any() else 0
    if (back := np.flatnonzero(steps_s < -MAX_DISORDER_STEPS * usual_s)).size:
        before_s, after_s = times_s[back[0] : back[0] + 2]
        message = (
            f"The time goes back from {before_s:g} s to {after_s:g} s. "
            "Keep one recording's rows in order, and write times without thousands separators."
        )
        raise ReferenceFault(message, lines[back[0] + 1] if lines else None)
    order = np.argsort(times_s, kind="stable")
    ticks_s, firsts, counts = np.unique(times_s[order], return_index=True, return_counts=True)
    tick_s = float(np.median(np.diff(ticks_s))) if len(ticks_s) > 1 else math.inf
    if tick_s > MAX_TICK_S and np.median(counts) > 2:
        raise ReferenceFault("Many rows share each time. Save the times with their seconds, or give --reference-hz.")
    if len(ticks_s) == 1:
        raise ReferenceFault("All rows have the same time.")
    room_s = np.minimum(np.diff(ticks_s, append=math.inf), tick_s)
    places = np.arange(len(order)) - np.repeat(firsts, counts)
    spread_s = np.repeat(ticks_s, counts) + places * np.repeat(room_s / np.maximum(counts, np.median(counts)), counts)
    return Series(spread_s, values[order], series.kind)


def _kind(times_s: Floats, values: Floats) -> Kind:
    """What a column without a telling name holds. A waveform is sampled fast and swings within each second."""
    if len(values) < 2 or (hz := len(values) / float(np.ptp(times_s))) < MIN_SAMPLE_HZ:
        return Kind.RATE
    swing = np.median(np.abs(values - uniform_filter1d(values, round(min(hz, len(values))))))
    is_rate = swing <= MAX_RATE_SWING_BPM and HEART_RATE.plausible[0] <= np.median(values) <= HEART_RATE.plausible[1]
    return Kind.RATE if is_rate else Kind.WAVEFORM


def _breath_kind(times_s: Floats, values: Floats) -> Kind:
    """Likewise. A breath is too slow to swing within a second, so a rate is told by being sampled seldom or held."""
    is_slow = len(values) < 2 or len(values) / float(np.ptp(times_s)) < breaths.MIN_SAMPLE_HZ
    return Kind.RATE if is_slow or np.mean(np.diff(values) == 0) > HELD_SHARE else Kind.WAVEFORM


def _rates(series: Series, vital: Vital) -> Reference:
    times_s, values, of_breath = series.times_s, series.values, vital == BREATHING_RATE
    known = np.isfinite(values)
    kind = series.kind or (_breath_kind if of_breath else _kind)(times_s[known], values[known])
    if kind is Kind.RATE and vital in VARIABILITY:
        raise ReferenceFault(f"A rate does not show {vital.label}. Give beat times, RR intervals or a waveform.")
    if kind is Kind.RATE:
        low, high = vital.plausible
        valid = (values >= low) & (values <= high)
        odd = ~valid & known & ~np.isin(values, LOST_MARKS)
        if valid.sum() < max(odd.sum(), 2):
            raise ReferenceFault(
                f"The column does not hold {vital.label.lower()}s between {low} and {high} {vital.unit}."
            )
        return Reference(times_s[valid], values[valid])
    step_s, events = float(np.median(np.diff(times_s))), "breaths" if of_breath else "beats"
    if step_s > 1.01 / (breaths.MIN_SAMPLE_HZ if of_breath else MIN_SAMPLE_HZ):
        raise ReferenceFault(
            f"The waveform's samples are {step_s:.3g} s apart, too far to show {events}. "
            "If its times are in milliseconds, name their column time_ms."
        )
    found = breaths.breath_rates(times_s, values) if of_breath else beat_rates(times_s, values, ecg=kind is Kind.ECG)
    if len(found[1]) < 2:
        raise ReferenceFault(f"The waveform shows no regular {events}.")
    return Reference(*found)
