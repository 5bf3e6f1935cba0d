"""Magnitude spectra over the band of plausible heart rates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pulseward.pulse.published.signal.filters import Band
from pulseward.records import Floats

NEAR_BPM = 5.0  # power this near to a rate counts as that rate's


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One spectrum, or several along the leading axes."""

    bpm: Floats  # (bins,)
    magnitude: Floats  # (..., bins)

    @classmethod
    def of(cls, traces: Floats, rate_hz: float, band: Band, points: int) -> Spectrum:
        """A trace is padded with zeros to `points`, or cut to its newest `points` samples."""
        bpm = 60 * np.fft.rfftfreq(points, 1 / rate_hz)
        inside = (bpm >= band[0]) & (bpm <= band[1])
        return cls(bpm[inside], np.abs(np.fft.rfft(traces[..., -points:], points)[..., inside]))

    def __getitem__(self, index: int) -> Spectrum:
        return Spectrum(self.bpm, self.magnitude[index])

    def strongest_bpm(self) -> Floats:
        strongest: Floats = self.bpm[self.magnitude.argmax(axis=-1)]
        return strongest

    def peaks_bpm(self) -> list[float]:
        """The local maxima of one spectrum, highest first. Without any, its highest end."""
        inner = self.magnitude[1:-1]
        peaks = 1 + np.flatnonzero((inner > self.magnitude[:-2]) & (inner >= self.magnitude[2:]))
        found: list[float] = self.bpm[peaks[np.argsort(-self.magnitude[peaks], kind="stable")]].tolist()
        return found or [float(self.strongest_bpm())]

    def share_near(self, bpm: float | Floats) -> Floats:
        """The share of the band's power that lies near `bpm`, 0 to 1."""
        power = self.magnitude**2
        near = np.abs(self.bpm - np.expand_dims(bpm, -1)) <= NEAR_BPM
        share: Floats = (power * near).sum(axis=-1) / np.maximum(power.sum(axis=-1), np.finfo(float).tiny)
        return share

    def purest(self) -> int:
        """Which of several spectra has the best ratio of its peak's power to the rest of the band's."""
        return int(self.share_near(self.strongest_bpm()).argmax())

    def highest(self) -> int:
        """Which of several spectra has the highest peak."""
        return int(self.magnitude.max(axis=-1).argmax())
