"""One view's window becomes evidence for each rate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.artefacts import quell, steadiness
from pulseward.pulse.default.estimator.beamformer import find_mix
from pulseward.pulse.default.estimator.clustering import cluster
from pulseward.pulse.default.estimator.regression import coding_noise, explained, left_over
from pulseward.pulse.default.estimator.spectra import (
    BPM,
    FFT_LENGTH,
    PULSE_BAND,
    RATE_HZ,
    STEP_GAIN,
    TINY,
    Spectra,
    power,
    taper,
    transform,
)
from pulseward.pulse.default.estimator.window import Window
from pulseward.records import Floats

REGION_ROWS, REGION_COLUMNS = 6, 5  # as the camera lays them out
RECENT_S = 4
NOISE_MEMORY = 0.5
FAINTEST_PULSE = 2e-5  # noise is never taken as lower than this amplitude: rounding errors have peaks too
CONTRAST = 0.3  # how much more pulse the forehead and cheeks are expected to have than the rest
CONTRAST_ODDS = -3.5, 0.5  # the bounds of the log-odds that a face shows such a contrast at all
CONTRAST_NEWS = 0.3  # how far a window moves those odds
_TYPICAL_BAND = slice(35, 90)
# Undoes the differencing inside the band of a pulse and its harmonic, and the sign: blood darkens the skin.
_WAVE_GAIN = 1j * np.interp(BPM, [30, 42, 300, 400], [0, 1, 1, 0]) / STEP_GAIN


def _flush() -> Floats:
    """High for the regions on the forehead and cheeks, where the pulse is strongest."""
    down = ((np.arange(REGION_ROWS) + 0.5) / REGION_ROWS - 0.5)[:, None]
    across = np.abs((np.arange(REGION_COLUMNS) + 0.5) / REGION_COLUMNS - 0.5)
    forehead = np.exp(-((across / 0.3) ** 2) - ((down + 0.33) / 0.13) ** 2)
    cheeks = np.exp(-(((across - 0.25) / 0.17) ** 2) - ((down - 0.08) / 0.13) ** 2)
    flush: Floats = (forehead + cheeks).ravel()
    return flush


_FLUSH = _flush()


@dataclass(frozen=True, eq=False)
class Evidence:
    """Spectra over `BPM`. Noise alone gives a signal-to-noise ratio of 1 on average."""

    snr: Floats
    recent_snr: Floats  # of the last seconds alone
    strength: Floats  # for placing a peak
    amplitude: Floats  # as a share of the skin's green
    length_s: float  # of the window
    mono: bool


@dataclass(frozen=True, eq=False)
class Analysis:
    evidence: Evidence
    wave: Floats  # the pulse over the window; it rises with the volume of blood
    region_weights: Floats
    steadiness: Floats
    noise_amplitude: float  # of a pulse that would equal the noise, at a typical rate


class _Pulse(NamedTuple):
    spectrum: Spectra
    noise: Floats

    @property
    def snr(self) -> Floats:
        return power(self.spectrum) / self.noise


class Analyser:
    """Carries the colour mix and the noise level from one second to the next."""

    def __init__(self, pulse_colour: Sequence[float], clustering: bool) -> None:
        self._colour = np.array(pulse_colour, float)
        self._clustering = clustering
        self._mix = np.array([-1.0, 2.0, -1.0]) if len(pulse_colour) == 3 else np.ones(1)
        self._noise: Floats | None = None
        self._contrast_odds = -1.0

    def analyse(self, window: Window) -> Analysis:
        samples = len(window.colours)
        area = window.cover.mean(axis=0) + 1e-9
        weights = cluster(window, self._mix) if self._clustering else area / area.sum()
        whole, contrast, cover = _traces(window.colours, window.cover / area, weights)
        whole, calm = quell(whole, self._colour)
        steady = steadiness(whole, cover, self._mix)
        weighting = steady * taper(samples)

        parts = whole, contrast, window.light, window.coding, window.pose * calm[:, None]
        ends = np.cumsum([part.shape[1] for part in parts[:-1]])
        whole_f, contrast_f, light, coding, pose = np.split(transform(np.hstack(parts), weighting), ends, axis=1)
        rhythm, floor = coding_noise(coding[:, 0]), samples * (FAINTEST_PULSE * STEP_GAIN / 2) ** 2

        known = explained(whole_f, pose, light, self._mix, samples)
        mix = find_mix(whole_f - known, self._colour)
        self._mix = mix.weights[_TYPICAL_BAND].mean(axis=0)
        before = mix.noise if self._noise is None else np.clip(self._noise, mix.noise / 10, mix.noise * 10)
        self._noise = mix.noise ** (1 - NOISE_MEMORY) * before**NOISE_MEMORY
        plain = _Pulse(mix.apply(whole_f - known), rhythm * self._noise + floor + left_over(mix.apply(known)))

        known = explained(contrast_f, pose, light[:, :0], self._mix, samples)
        mix = find_mix(contrast_f - known, self._colour)
        extra = _Pulse(mix.apply(contrast_f - known), rhythm * mix.noise + floor + left_over(mix.apply(known)))
        noise = 1 / (1 / plain.noise + CONTRAST**2 / extra.noise)
        both = plain.spectrum / plain.noise + CONTRAST * extra.spectrum / extra.noise
        joint = _Pulse(np.asarray(both * noise, complex), noise)

        # Each ratio is a log-likelihood, so the accounts of a face with and without contrast are mixed as such.
        odds, lead = self._contrast_odds, joint.snr[PULSE_BAND].max() - plain.snr[PULSE_BAND].max()
        self._contrast_odds = float(np.clip(odds + CONTRAST_NEWS * lead, *CONTRAST_ODDS))
        best = joint if odds + lead > 0 else plain
        strength = power(best.spectrum)
        evidence = Evidence(
            snr=np.logaddexp(plain.snr, joint.snr + odds) - np.logaddexp(0, odds),
            recent_snr=_recent_snr(best, weighting),
            strength=strength,
            amplitude=_amplitude(strength, samples),
            length_s=samples / RATE_HZ,
            mono=len(self._colour) == 1,
        )
        wave = np.fft.irfft(best.spectrum * _WAVE_GAIN, FFT_LENGTH)[:samples] * np.linalg.norm(weighting)
        noise_amplitude = float(_amplitude(plain.noise, samples)[_TYPICAL_BAND].mean())
        return Analysis(evidence, wave.astype(np.float32), weights, steady, noise_amplitude)


def _traces(colours: Floats, shares: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The cluster's mean colour, its flushed parts less the rest, and how much of its usual skin is in view.

    What changes the whole face alike cancels in the second trace, while some of the pulse remains.
    """
    cover = shares @ weights
    whole = ((shares * weights / (cover[:, None] + 1e-9))[:, None] @ colours)[:, 0]
    signs = weights * (_FLUSH - weights @ _FLUSH)
    signs = np.minimum(shares, 1) * (2 * signs / (np.abs(signs).sum() + TINY))
    return whole, (signs[:, None] @ colours)[:, 0] - signs.sum(axis=1, keepdims=True) * whole, cover


def _recent_snr(pulse: _Pulse, weighting: Floats) -> Floats:
    recent = slice(len(weighting) - RECENT_S * RATE_HZ, len(weighting))
    whitened = np.fft.irfft(pulse.spectrum / np.sqrt(pulse.noise), FFT_LENGTH)[recent]
    share = (weighting @ weighting) / max(float(weighting[recent] @ weighting[recent]), RATE_HZ)
    snr: Floats = power(np.fft.rfft(whitened, FFT_LENGTH)[: len(BPM)]) * share
    return snr


def _amplitude(powers: Floats, samples: int) -> Floats:
    amplitude: Floats = 2 * np.sqrt(powers / samples) / STEP_GAIN
    return amplitude


def pool(views: Sequence[Evidence], weights: Floats) -> Evidence:
    """Several views of one heart. Their peaks add up, while their noise keeps the spread that one view's has."""
    gains, shares = weights / np.linalg.norm(weights), weights / weights.sum()
    return Evidence(
        snr=np.maximum(1 + gains @ np.array([view.snr - 1 for view in views]), 0),
        recent_snr=np.maximum(1 + gains @ np.array([view.recent_snr - 1 for view in views]), 0),
        strength=shares @ np.array([view.snr for view in views]),
        amplitude=shares @ np.array([view.amplitude for view in views]),
        length_s=float(shares @ [view.length_s for view in views]),
        mono=all(view.mono for view in views),
    )
