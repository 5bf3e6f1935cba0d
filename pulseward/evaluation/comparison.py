"""Runs methods on one recording, and pairs their rates with the reference's second by second."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress

import numpy as np

from pulseward.batches import CameraBatch
from pulseward.breathing.history import WINDOW_S as BREATHING_WINDOW_S
from pulseward.engine import Engine
from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.evaluation.recordings import Recording
from pulseward.evaluation.references.reader import ReferenceOptions, read_reference
from pulseward.evaluation.references.series import Reference
from pulseward.evaluation.references.variability import true_variability
from pulseward.pipeline import CameraPipeline
from pulseward.pulse.catalogue import build_method
from pulseward.pulse.default.estimator.beats.finder import MEMORY_S as BEATS_WINDOW_S
from pulseward.records import Floats, Reading
from pulseward.settings import Settings
from pulseward.sources.files.opening import duration_s, read_frames
from pulseward.vitals import BREATHING_RATE, HEART_RATE, VARIABILITY, Vital

NO_FACE = "no face"
CROWDED_SHARE = 0.1  # of seconds with several faces, beyond which the user should choose one
MIN_REFERENCE_SHARE = 0.8  # of the footage's seconds; with fewer the user is told
_SPANS_S = {BREATHING_RATE: BREATHING_WINDOW_S, **dict.fromkeys(VARIABILITY, BEATS_WINDOW_S)}


@dataclass(frozen=True)
class Trial:
    """What to do with each recording."""

    methods: Sequence[Settings]
    reference: ReferenceOptions = field(default_factory=ReferenceOptions)
    fps: float | None = None
    face: tuple[float, float] | None = None
    """Only a face within a face's width of this point counts. None: the largest face in each second."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """One method on one recording, in each second that ends a whole window with a reference."""

    recording: str
    method: str
    times_s: Floats
    measured_bpm: Floats  # NaN where the method gave no rate
    true_bpm: Floats  # the reference's mean over each reading's window, or the method's where there is no rate
    statuses: tuple[str, ...]
    vital: Vital = HEART_RATE  # whose rates a minute these are


@dataclass(frozen=True)
class Outcome:
    """A recording's comparisons, or why it has none. Warnings are carried along, as it may come from elsewhere."""

    comparisons: Sequence[Comparison] = ()
    warnings: Sequence[str] = ()
    error: str | None = None


def attempt(trial: Trial, recording: Recording) -> Outcome:
    """`compare`, for a data set in which one bad recording must not stop the others."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PulsewardWarning)
        try:
            comparisons, error = compare(trial, recording), None
        except (PulsewardError, OSError) as fault:
            comparisons, error = [], str(fault)
    said = dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, PulsewardWarning))
    return Outcome(comparisons, tuple(said), error)


def compare(trial: Trial, recording: Recording) -> list[Comparison]:
    """One comparison for each of the trial's methods. The footage is decoded once for them all."""
    length_s = duration_s(recording.footage, trial.fps) or math.inf
    reference = read_reference(recording.reference, trial.reference, recording.first_frame_ns)
    first_s, last_s = reference.times_s[[0, -1]]
    if last_s <= 0 or first_s >= length_s:
        raise PulsewardError(
            f"{recording.reference}: its rates run from {first_s:.1f} to {last_s:.1f} s, outside the footage. "
            "Shift them with --offset, and check the unit of its times."
        )
    runs = [_Run(settings, trial.face, trial.reference.vital) for settings in trial.methods]
    for frame in read_frames(recording.footage, trial.fps):
        for run in runs:
            run.take(run.pipeline.push(frame))
    for run in runs:
        run.take(run.pipeline.finish())
    return [run.against(reference, recording) for run in runs]


@dataclass(frozen=True)
class _Second:
    status: str = NO_FACE
    bpm: float | None = None
    window_s: float | None = None


class _Run:
    """One method's rates for the face that wears the sensor."""

    def __init__(self, settings: Settings, face: tuple[float, float] | None, vital: Vital) -> None:
        self.pipeline = CameraPipeline("camera", settings)
        self._engine, self._settings, self._face = Engine(settings), settings, face
        self._seconds: dict[int, _Second] = {}
        self._crowded, self._vital = 0, vital

    def take(self, batch: CameraBatch | None) -> None:
        if batch is not None:
            readings = self._engine.step(batch.second, [batch])[0]
            self._crowded += len(readings) > 1 and self._face is None
            chosen = self._choose(readings)
            self._seconds[batch.second] = self._second(chosen) if chosen else _Second()

    def _second(self, reading: Reading) -> _Second:
        if self._vital == BREATHING_RATE:
            return _Second(str(reading.breathing), reading.breaths_pm)
        if self._vital in VARIABILITY:
            return _Second(str(reading.rhythm or ""), getattr(reading, self._vital.column))
        return _Second(reading.status.value, reading.bpm, reading.window_s)

    def _choose(self, readings: Sequence[Reading]) -> Reading | None:
        if (point := self._face) is None:
            return max(readings, key=lambda reading: reading.box.w * reading.box.h, default=None)
        near = [reading for reading in readings if math.dist(reading.box.centre, point) <= reading.box.w]
        return min(near, key=lambda reading: math.dist(reading.box.centre, point), default=None)

    def against(self, reference: Reference, recording: Recording) -> Comparison:
        method = self._settings.method
        span_s = _SPANS_S.get(self._vital) or build_method(self._settings).span_s
        times_s = np.arange(math.ceil(span_s), max(self._seconds, default=0) + 1.0)
        seconds = [self._seconds.get(int(time_s), _Second()) for time_s in times_s]
        windows_s = np.array([second.window_s or span_s for second in seconds])
        truth = partial(true_variability, reference, self._vital) if self._vital in VARIABILITY else reference.mean_bpm
        true_bpm = truth(np.maximum(times_s - windows_s, 0.0), times_s)
        known = np.isfinite(true_bpm)
        rows = list(compress(seconds, known))
        if not len(times_s):
            _warn(f"{recording.footage}: shorter than the {span_s:.3g} s window of {method}, so no second counts.")
        elif known.mean() < MIN_REFERENCE_SHARE:
            _warn(f"{recording.reference}: it covers only {known.sum()} of the {len(known)} seconds of {method}.")
        if rows and all(row.status == NO_FACE for row in rows):
            _warn(f"{recording.footage}: {method} found no face{' at that place' if self._face else ''}.")
        if self._crowded > CROWDED_SHARE * len(self._seconds):
            _warn(f"{recording.footage}: several faces are in view. The largest counts; choose one with --face X,Y.")
        measured_bpm, statuses = np.array([row.bpm for row in rows], float), tuple(row.status for row in rows)
        return Comparison(recording.name, method, times_s[known], measured_bpm, true_bpm[known], statuses, self._vital)


def _warn(message: str) -> None:
    warnings.warn(message, PulsewardWarning, stacklevel=2)
