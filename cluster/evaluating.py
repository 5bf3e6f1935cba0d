"""Evaluates a data set's recordings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pulseward.evaluation.comparison import Outcome, Trial, attempt
from pulseward.evaluation.recordings import Recording


def evaluate_all(trial: Trial, recordings: Sequence[Recording], workers: int | None = None) -> Iterator[Outcome]:
    """Each recording's outcome, in their order."""
    return (attempt(trial, recording) for recording in recordings)
