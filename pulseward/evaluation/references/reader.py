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
from pulseward.evaluation.references import layouts
from pulseward.evaluation.references.beats import MIN_SAMPLE_HZ, beat_rates
from pulseward.evaluation.references.series import Kind, Reference, ReferenceFault, Series
from pulseward.evaluation.references.table import read_table
from pulseward.records import Floats
from pulseward.text import read_text

MAX_BYTES = 100_000_000
RATES_BPM = (25, 250)  # sensors mark a lost signal with 0 or 255
MAX_DISORDER_STEPS = 5  # rows that are out of order by fewer of the usual steps are sorted
MAX_TICK_S = 1.5  # rows that share a time are spread over a tick of the clock, if it is no longer than this
MAX_RATE_SWING_BPM = 1.0  # how far a rate usually lies from its own mean over a second
NEEDS_EXPORT = {".xlsx": "CSV", ".xls": "CSV", ".ods": "CSV", ".fit": "TCX or CSV", ".edf": "CSV"}


@dataclass(frozen=True)
class ReferenceOptions:
    column: str | None = None
    """The column to use. None: the waveform if there is one, or else the rate."""
    rate_hz: float | None = None
    """Samples a second, for a table without times."""
    offset_s: float = 0.0
    """Added to the reference's times: positive if the sensor started after the video."""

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
        reference = _first_usable(path, _signals(text, options, first_frame_ns))
    except ReferenceFault as fault:
        raise PulsewardError(f"{path}{f':{fault.line}' if fault.line else ''}: {fault}") from None
    return replace(reference, times_s=reference.times_s + options.offset_s)


def _signals(text: str, options: ReferenceOptions, first_frame_ns: int | None) -> list[Series]:
    if re.match(r"\s*(\{|\[\s*[\[{])", text) or '"/FullPackage"' in text:
        return layouts.named(layouts.read_pure(text, first_frame_ns), options.column)
    if re.match(r"\s*<", text):
        return layouts.named(layouts.read_tcx(text), options.column)
    if layouts.is_ubfc(text):
        return layouts.named(layouts.read_ubfc(text), options.column)
    return read_table(text, options.column, options.rate_hz)


def _first_usable(path: Path, signals: list[Series]) -> Reference:
    """A waveform comes first: a sensor's own rate lags, and is smoothed over a window that it does not state."""
    try:
        return _rates(_in_order(signals[0]))
    except ReferenceFault as fault:
        if len(signals) == 1:
            raise
        reference = _first_usable(path, signals[1:])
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
    is_rate = swing <= MAX_RATE_SWING_BPM and RATES_BPM[0] <= np.median(values) <= RATES_BPM[1]
    return Kind.RATE if is_rate else Kind.WAVEFORM


def _rates(series: Series) -> Reference:
    times_s, values = series.times_s, series.values
    kind = series.kind or _kind(times_s[np.isfinite(values)], values[np.isfinite(values)])
    if kind is Kind.RATE:
        valid = (values >= RATES_BPM[0]) & (values <= RATES_BPM[1])
        odd = ~valid & np.isfinite(values) & ~np.isin(values, (-1, 0, 255))
        if valid.sum() < max(odd.sum(), 2):
            raise ReferenceFault(f"The column does not hold heart rates between {RATES_BPM[0]} and {RATES_BPM[1]} bpm.")
        return Reference(times_s[valid], values[valid])
    step_s = float(np.median(np.diff(times_s)))
    if step_s > 1.01 / MIN_SAMPLE_HZ:
        raise ReferenceFault(
            f"The waveform's samples are {step_s:.3g} s apart, too far to show beats. "
            "If its times are in milliseconds, name their column time_ms."
        )
    middles_s, bpm = beat_rates(times_s, values, ecg=kind is Kind.ECG)
    if len(bpm) < 2:
        raise ReferenceFault("The waveform shows no regular beats.")
    return Reference(middles_s, bpm)
