"""One view's window becomes evidence for each rate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pulseward.pulse.default.clustering import cluster
from pulseward.pulse.default.history import Window
from pulseward.pulse.default.mixing import find_mix
from pulseward.pulse.default.nuisance import explained
from pulseward.pulse.default.spectra import BPM, FFT_LENGTH, RATE_HZ, STEP_GAIN, TINY, power, taper, transform
from pulseward.pulse.default.steadiness import steadiness
from pulseward.records import Floats

REGION_ROWS, REGION_COLUMNS = 6, 5
RECENT_S = 4
LEFT_OVER = 0.01  # the share of the power of what was taken out that may still be there, and so counts as noise
NOISE_MEMORY = 0.5
FAINTEST_PULSE = 2e-5  # noise is never taken as lower than this amplitude: rounding errors have peaks too
CONTRAST = 0.3  # how much more pulse the forehead and cheeks are expected to have than the rest
CONTRAST_CHANCE = 0.3  # that a face shows such a contrast at all
_TYPICAL_BAND = slice(35, 90)
_WAVE_GAIN = np.interp(BPM, [30, 42, 240, 330], [0, 1, 1, 0]) / STEP_GAIN * -1j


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
    strength: Floats  # power, for placing a peak
    doubt: Floats  # how much of the noise is what pose and light may have left, as a logarithm
    usable_s: float


@dataclass(frozen=True, eq=False)
class Analysis:
    evidence: Evidence
    wave: Floats  # the pulse over the window; it rises with the volume of blood
    region_weights: Floats
    steadiness: Floats
    noise_amplitude: float  # of the weakest pulse that would equal the noise, at a typical rate


class Analyser:
    """Carries the colour mix and the noise level from one second to the next."""

    def __init__(self, pulse_colour: Sequence[float], clustering: bool) -> None:
        self._colour = np.array(pulse_colour, float)
        self._clustering = clustering
        self._mix = np.array([-1.0, 2.0, -1.0]) if len(pulse_colour) == 3 else np.ones(1)
        self._noise: Floats | None = None

    def analyse(self, window: Window) -> Analysis:
        samples, channels = len(window.colours), len(self._colour)
        area = window.cover.mean(axis=0) + 1e-9
        weights = cluster(window, self._mix) if self._clustering else area / area.sum()
        shares = window.cover / area
        cover = shares @ weights
        whole = ((shares * weights / (cover[:, None] + 1e-9))[:, None] @ window.colours)[:, 0]
        # Light and blood flow in the whole face cancel between its flushed parts and the rest; some pulse remains.
        signs = weights * (_FLUSH - weights @ _FLUSH)
        signs = np.minimum(shares, 1) * (2 * signs / (np.abs(signs).sum() + TINY))
        contrast = (signs[:, None] @ window.colours)[:, 0] - signs.sum(axis=1, keepdims=True) * whole

        steady = steadiness(whole, cover, self._mix)
        weighting = steady * taper(samples)
        spectra = transform(np.concatenate([whole, contrast, window.light, window.pose], axis=1), weighting)
        whole_f, contrast_f, light_f, pose_f = np.split(spectra, [channels, 2 * channels, 3 * channels], axis=1)

        known = explained(whole_f, pose_f, light_f, self._mix, samples)
        mix = find_mix(whole_f - known, self._colour)
        self._mix = mix.weights[_TYPICAL_BAND].mean(axis=0)
        before = mix.noise if self._noise is None else np.clip(self._noise, mix.noise / 10, mix.noise * 10)
        self._noise = mix.noise ** (1 - NOISE_MEMORY) * before**NOISE_MEMORY
        floor = samples * (FAINTEST_PULSE * STEP_GAIN / 2) ** 2
        noise = self._noise + floor + LEFT_OVER * power(mix.apply(known))
        pulse = mix.apply(whole_f - known)

        known = explained(contrast_f, pose_f, light_f[:, :0], self._mix, samples)
        mix = find_mix(contrast_f - known, self._colour)
        contrast_noise = mix.noise + floor + LEFT_OVER * power(mix.apply(known))
        precision = 1 / noise + CONTRAST**2 / contrast_noise
        both = (pulse / noise + CONTRAST * mix.apply(contrast_f - known) / contrast_noise) / precision

        # Each ratio is a log-likelihood, so the two readings of the face are mixed as such.
        plain, joint = (
            power(pulse) / noise + np.log(1 - CONTRAST_CHANCE),
            power(both) * precision + np.log(CONTRAST_CHANCE),
        )
        snr = np.logaddexp(plain, joint)
        best = both if joint[_TYPICAL_BAND.start - 10 :].max() > plain[_TYPICAL_BAND.start - 10 :].max() else pulse
        scale = np.sqrt(weighting @ weighting)
        recent = np.fft.irfft(best * np.sqrt(precision if best is both else 1 / noise), FFT_LENGTH)[:samples] * scale
        recent_length = RECENT_S * RATE_HZ
        recent_weight = max(weighting[-recent_length:] @ weighting[-recent_length:], RATE_HZ)
        recent_snr = power(np.fft.rfft(recent[-recent_length:], FFT_LENGTH)[: len(BPM)]) / recent_weight
        doubt = np.log(noise / (self._noise + floor))
        evidence = Evidence(snr, recent_snr, power(best), doubt, float(steady.sum()) / RATE_HZ)
        wave = -np.fft.irfft(best * _WAVE_GAIN, FFT_LENGTH)[:samples] * scale
        noise_amplitude = 2 * np.sqrt(np.mean((noise / STEP_GAIN**2)[_TYPICAL_BAND]) / samples)
        return Analysis(evidence, wave.astype(np.float32), weights, steady, float(noise_amplitude))


def pool(views: Sequence[Evidence], weights: Floats) -> Evidence:
    """Several views of one heart. Their peaks add up, while their noise keeps the spread that one view's has."""
    gains, shares = weights / np.linalg.norm(weights), weights / weights.sum()
    return Evidence(
        np.maximum(1 + gains @ np.array([view.snr - 1 for view in views]), 0),
        np.maximum(1 + gains @ np.array([view.recent_snr - 1 for view in views]), 0),
        shares @ np.array([view.snr for view in views]),
        shares @ np.array([view.doubt for view in views]),
        float(shares @ [view.usable_s for view in views]),
    )
