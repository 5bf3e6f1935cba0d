"""A reference's RMSSD and SDNN, from its beat times, its RR intervals, or the beats of its waveform."""

from __future__ import annotations

import numpy as np

from pulseward.evaluation.references.series import Kind, Reference, ReferenceFault, Series
from pulseward.pulse.default.estimator.beats.rhythm import NEIGHBOURS, variability
from pulseward.records import Floats
from pulseward.vitals import RMSSD, Vital

INTERVAL_S = 0.24, 2.4  # 250 to 25 bpm
LOST_S = 3.0  # stamps that fall this much further apart than an interval mark lost rows
SAME_BEAT_S = 0.05
MIN_COVERED = 0.9  # of a window, between its first beat and its last


def rates_of_beats(series: Series) -> Reference:
    """A rate for each interval, at its middle. The values are beat times or intervals, in seconds or milliseconds."""
    known = np.isfinite(series.values) & (series.values > 0)
    values, stamps_s = series.values[known], series.times_s[known]
    if len(values) < 3:
        raise ReferenceFault("There are fewer than three beats.")
    are_times = series.kind is Kind.BEATS or (series.kind is None and (np.diff(values) > 0).all())
    intervals = np.diff(values) if are_times else values
    unit_s = 0.001 if np.median(intervals) > INTERVAL_S[1] else 1
    intervals_s = unit_s * intervals
    ends_s = unit_s * values[1:] if are_times else _ends(intervals_s, stamps_s, series.stamped)
    valid = (intervals_s >= INTERVAL_S[0]) & (intervals_s <= INTERVAL_S[1])
    if valid.mean() < 0.5 or valid.sum() < 2:
        raise ReferenceFault("The column holds neither beat times nor RR intervals, in seconds or milliseconds.")
    return Reference((ends_s - intervals_s / 2)[valid], 60 / intervals_s[valid])


def _ends(intervals_s: Floats, stamps_s: Floats, stamped: bool) -> Floats:
    """Stamps are too coarse to time beats by, so they only place each unbroken run of intervals."""
    ends_s = np.cumsum(intervals_s)
    if not stamped:
        return ends_s
    starts_a_run = np.r_[True, np.diff(stamps_s) > intervals_s[1:] + LOST_S]
    first = np.flatnonzero(starts_a_run)[np.cumsum(starts_a_run) - 1]
    placed: Floats = ends_s + (stamps_s - ends_s)[first]
    return placed


def true_variability(reference: Reference, vital: Vital, starts_s: Floats, ends_s: Floats) -> Floats:
    """In ms, of the normal intervals in each window; NaN where too many beats are missing or abnormal."""
    half_s = 30 / reference.bpm
    edges_s = np.sort(np.r_[reference.times_s - half_s, reference.times_s + half_s])
    beats_s = edges_s[np.r_[True, np.diff(edges_s) > SAME_BEAT_S]]
    found = np.full(len(ends_s), np.nan)
    for index, (start_s, end_s) in enumerate(zip(starts_s, ends_s, strict=True)):
        inside = beats_s[(beats_s > start_s) & (beats_s <= end_s)]
        if len(inside) > 2 * NEIGHBOURS and np.ptp(inside) >= MIN_COVERED * (end_s - start_s):
            rmssd_ms, sdnn_ms = variability(inside, np.zeros(len(inside)), np.ones(len(inside), bool))
            found[index] = rmssd_ms if vital == RMSSD else sdnn_ms
    return found
