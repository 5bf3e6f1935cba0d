"""One continuous pulse wave for each subject, from the overlapping windows that readings carry."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pulseward.export.csv_file import CsvFile, Row, as_text
from pulseward.records import Reading, Status, Waveform

if TYPE_CHECKING:
    from pulseward.records import Floats

RATE_HZ = 20
EDGE_S = 0.8  # each end of a window is left out: filters ring and tapers fade there
MAX_EDGE_SHARE = 0.2  # of a short window
SETTLED_S = 12  # no later window reaches this far back, so a sample is then final
FLIP_BELOW = -0.5  # the correlation with the wave so far at which a window is upside down, as ICA's and PCA's may be
COLUMNS = ("time_s", "subject", "pulse", "status")


@dataclass(frozen=True)
class WaveSample:
    """`pulse` is scaled to an RMS of about 1, and is None where the method had no wave.

    `status` is that of the subject's reading for the second in which the sample lies. Unless it is `ok`, the wave
    may be noise.
    """

    time_s: float
    subject: str
    pulse: float | None
    status: Status


@dataclass(frozen=True, eq=False)
class _Second:
    """A subject's samples in one second, as weighted sums over the windows that cover them."""

    status: Status
    sums: Floats
    weights: Floats


class _Stitcher:
    """Overlap-add: each window fades in and out, so that none leaves a seam."""

    def __init__(self) -> None:
        self._open: dict[int, dict[str, _Second]] = {}

    def add(self, reading: Reading) -> list[WaveSample]:
        second = round(reading.time_s)
        self._open.setdefault(second, {})[reading.subject] = _Second(reading.status, *np.zeros((2, RATE_HZ)))
        if reading.waveform is not None:
            self._blend(reading.subject, reading.waveform)
        return self.settle(second - SETTLED_S)

    def settle(self, until_s: float) -> list[WaveSample]:
        samples = []
        for second in [second for second in self._open if second <= until_s]:
            subjects = self._open.pop(second)
            for index, time_s in enumerate(_times_s(second).tolist()):
                for subject, part in subjects.items():
                    pulse = round(float(part.sums[index] / part.weights[index]), 4) if part.weights[index] else None
                    samples.append(WaveSample(time_s, subject, pulse, part.status))
        return samples

    def _blend(self, subject: str, wave: Waveform) -> None:
        if len(wave.samples) < 2:
            return
        parts = {second: subjects[subject] for second, subjects in self._open.items() if subject in subjects}
        times_s = np.array([_times_s(second) for second in parts])
        wave_s = wave.end_s + np.arange(1 - len(wave.samples), 1) / wave.rate_hz
        edge_s = min(EDGE_S, MAX_EDGE_SHARE * (wave_s[-1] - wave_s[0]))
        place = (times_s - wave_s[0] - edge_s) / (wave_s[-1] - wave_s[0] - 2 * edge_s)
        weights = np.where((place > 0) & (place < 1), np.sin(np.pi * place) ** 2, 0)
        if not weights.any():
            return
        values = np.interp(times_s, wave_s, wave.samples)
        values -= np.average(values, weights=weights)
        rms = math.sqrt(np.average(values**2, weights=weights))
        if not 0 < rms < math.inf:
            return
        so_far = np.array([part.sums for part in parts.values()])
        shared = weights * (so_far != 0)
        spread = math.sqrt((shared * values**2).sum() * (shared * so_far**2).sum())
        values /= -rms if (shared * values * so_far).sum() < FLIP_BELOW * spread else rms
        for part, value, weight in zip(parts.values(), values, weights, strict=True):
            part.sums[:] += weight * value
            part.weights[:] += weight


def _times_s(second: int) -> Floats:
    return np.arange((second - 1) * RATE_HZ + 1, second * RATE_HZ + 1) / RATE_HZ


def pulse_wave(readings: Iterable[Reading]) -> Iterator[WaveSample]:
    """Each subject's pulse wave at 20 Hz while they are in view, in order of time. Memory stays flat."""
    stitcher = _Stitcher()
    for reading in readings:
        yield from stitcher.add(reading)
    yield from stitcher.settle(math.inf)


class WaveformFile(CsvFile):
    """Writes `pulse_wave`."""

    columns = COLUMNS

    def __init__(self, path: str | os.PathLike[str], source: str | os.PathLike[str] | None = None) -> None:
        super().__init__(path, source)
        self._stitcher = _Stitcher()

    def _rows(self, reading: Reading) -> Iterator[Row]:
        return map(_row, self._stitcher.add(reading))

    def _last_rows(self) -> Iterator[Row]:
        return map(_row, self._stitcher.settle(math.inf))


def _row(sample: WaveSample) -> Row:
    return f"{sample.time_s:.2f}", as_text(sample.subject), sample.pulse, sample.status
