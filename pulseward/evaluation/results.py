"""Comparisons as rows to print."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

import numpy as np

from pulseward.evaluation.comparison import Comparison
from pulseward.evaluation.metrics import Agreement, agreement
from pulseward.records import Floats
from pulseward.vitals import HEART_RATE, Vital

POOLED = "(all)"
SUMMARY_COLUMNS = ("recording", "method", *(field.name for field in fields(Agreement)))
DECIMALS = {"r": 3, **dict.fromkeys(("coverage_pct", "within_2", "within_5", "within_8", "over_11"), 1)}
USUAL_DECIMALS = 2


def second_columns(vital: Vital) -> tuple[str, ...]:
    return "recording", "method", "time_s", "status", vital.column, f"reference_{vital.column}"


SECOND_COLUMNS = second_columns(HEART_RATE)


def pooled(comparisons: Sequence[Comparison]) -> dict[str, tuple[Floats, Floats]]:
    """For each method, the measured and the true rates of all its recordings' seconds."""
    methods: dict[str, list[Comparison]] = {}
    for comparison in comparisons:
        methods.setdefault(comparison.method, []).append(comparison)
    return {
        method: (np.concatenate([c.measured_bpm for c in group]), np.concatenate([c.true_bpm for c in group]))
        for method, group in methods.items()
    }


def summary_rows(comparisons: Sequence[Comparison]) -> Iterator[dict[str, object]]:
    """A row for each recording and method; then, if there are several recordings, one for each method."""
    for each in comparisons:
        yield _summary(each.recording, each.method, agreement(each.measured_bpm, each.true_bpm))
    if len({each.recording for each in comparisons}) > 1:
        for method, rates in pooled(comparisons).items():
            yield _summary(POOLED, method, agreement(*rates))


def second_rows(comparisons: Sequence[Comparison]) -> Iterator[dict[str, object]]:
    for each in comparisons:
        seconds = zip(each.times_s.tolist(), each.statuses, each.measured_bpm.tolist(), each.true_bpm, strict=True)
        for time_s, status, bpm, true_bpm in seconds:
            rates = None if math.isnan(bpm) else bpm, round(float(true_bpm), USUAL_DECIMALS)
            values = each.recording, each.method, time_s, status, *rates
            yield dict(zip(second_columns(each.vital), values, strict=True))


def _summary(recording: str, method: str, figures: Agreement) -> dict[str, object]:
    rounded = {
        name: None if value is None else round(value, DECIMALS.get(name, USUAL_DECIMALS)) + 0  # never -0.0
        for name, value in asdict(figures).items()
    }
    return {"recording": recording, "method": method, **rounded}
