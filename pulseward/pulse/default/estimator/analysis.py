"""One view's window becomes a signal-to-noise ratio for each rate. `Analyser.analyse` is the block diagram."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.artefacts import damp_motion, steadiness
from pulseward.pulse.default.estimator.beamformer import find_mix
from pulseward.pulse.default.estimator.clustering import Clustering
from pulseward.pulse.default.estimator.evidence import Evidence
from pulseward.pulse.default.estimator.interference import total_noise
from pulseward.pulse.default.estimator.pulse_colour import ColourSpectra, PulseColour
from pulseward.pulse.default.estimator.regression import explained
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
)
from pulseward.pulse.default.estimator.traces import WindowSpectra, combine_regions, mean_colour
from pulseward.pulse.default.estimator.window import Window
from pulseward.records import Floats

RECENT_S = 4
NOISE_MEMORY = 0.5
NOISE_REACH = 0.5, 10  # the remembered noise counts only within these factors of the present one
CONTRAST = 0.5  # how much more pulse the forehead and cheeks are expected to have than the rest
CONTRAST_ODDS = -3.5, 3.0  # the bounds of the log-odds that a face shows such a contrast at all
CONTRAST_NEWS = 0.3  # how far a window moves those odds
_TYPICAL_BAND = slice(35, 90)
PEAK_BPM = 3.0  # how far a peak may lie from the expected rate
# Band-passes for the wave, which is integrated, and for the slope. Both undo the sign: blood darkens the skin.
_WAVE_GAIN = 1j * np.interp(BPM, [30, 42, 300, 400], [0, 1, 1, 0]) / STEP_GAIN
_SLOPE_GAIN = -np.interp(BPM, [28, 65, 270, 390], [0, 1, 1, 0])


@dataclass(frozen=True, eq=False)
class Analysis:
    evidence: Evidence
    wave: Floats  # the pulse over the window; it rises with the volume of blood
    slope: Floats  # its change from sample to sample
    weighting: Floats  # that both have been multiplied by
    region_weights: Floats
    steadiness: Floats  # of each sample, 0 to 1
    noise_amplitude: float  # of a pulse that would equal the noise, at a typical rate
    colours: ColourSpectra


class _Pulse(NamedTuple):
    spectrum: Spectra
    noise: Floats


class Analyser:
    """Carries the pulse's colour, the colour mix and the noise level from one second to the next."""

    def __init__(self, pulse_colour: Sequence[float], clustering: bool) -> None:
        self.colour = PulseColour(pulse_colour)
        self._clustering = Clustering() if clustering else None
        self._mix = np.array([-1.0, 2.0, -1.0]) if len(pulse_colour) == 3 else np.ones(1)
        self._noise: Floats | None = None
        self._contrast_odds = -1.0

    def analyse(self, window: Window, expected_bpm: float | None) -> Analysis:
        """`expected_bpm` is the likeliest rate so far, if there is one."""
        samples = window.samples
        region_weights = self._weigh_regions(window)
        traces = combine_regions(window, region_weights)
        mean, calm = damp_motion(traces.mean, self.colour.value)
        steady = steadiness(mean, traces.cover, self._mix)
        weighting = steady * taper(samples)
        references = window.light, window.coding, window.rhythm, window.pose * calm
        spectra = WindowSpectra.of(mean, traces.contrast, traces.asymmetry, *references, weighting=weighting)

        whole, contrast, colours = self._find_pulses(spectra)
        best, snr = self._average_models(whole, _maximal_ratio(whole, contrast, CONTRAST), expected_bpm)

        strength = power(best.spectrum)
        gain = np.sqrt(weighting @ weighting)
        filters = np.array([_WAVE_GAIN * gain, _SLOPE_GAIN * gain, 1 / np.sqrt(best.noise)])
        wave, slope, whitened = np.fft.irfft(best.spectrum * filters, FFT_LENGTH)[:, :samples]
        recent_snr, recent_share = _recent_snr(whitened, weighting)
        evidence = Evidence(
            snr=snr,
            recent_snr=recent_snr,
            recent_share=recent_share,
            strength=strength,
            amplitude=_amplitude(strength, samples),
            length_s=samples / RATE_HZ,
            steadiness=float(steady.sum()) / samples,
            mono=len(self._mix) == 1,
        )
        noise_amplitude = float(_amplitude(whole.noise, samples)[_TYPICAL_BAND].mean())
        wave = wave.astype(np.float32)
        return Analysis(evidence, wave, slope, weighting, region_weights, steady, noise_amplitude, colours)

    def _weigh_regions(self, window: Window) -> Floats:
        by_area: Floats = window.area / window.area.sum()
        if not self._clustering:
            return by_area
        mean, cover = mean_colour(window, by_area)
        return self._clustering.weigh(window, self._mix, steadiness(mean, cover, self._mix) * taper(window.samples))

    def _find_pulses(self, spectra: WindowSpectra) -> tuple[_Pulse, _Pulse, ColourSpectra]:
        """The pulse in the mean and in the contrast, and the mean's colours.

        Regress out pose and light, mix the colours, and count what other rhythms may have left as noise.
        """
        known = explained(spectra, self._mix)
        colours = spectra.colours - known
        mix = find_mix(colours, self.colour.value)
        self._mix = mix.weights[0, :, _TYPICAL_BAND].mean(axis=1)
        pulse = mix.apply(colours)
        noise = total_noise(spectra, np.array([self._smooth_noise(mix.noise[0]), mix.noise[1]]), mix, known, pulse)
        return _Pulse(pulse[0], noise[0]), _Pulse(pulse[1], noise[1]), ColourSpectra(colours[0], pulse[0])

    def _smooth_noise(self, noise: Floats) -> Floats:
        before = noise if self._noise is None else self._noise.clip(noise * NOISE_REACH[0], noise * NOISE_REACH[1])
        self._noise = noise ** (1 - NOISE_MEMORY) * before**NOISE_MEMORY
        return self._noise

    def _average_models(self, whole: _Pulse, joint: _Pulse, bpm: float | None) -> tuple[_Pulse, Floats]:
        """Bayesian model averaging, of a face without contrast and one with: the likelier pulse, and the mean ratio.

        A signal-to-noise ratio is a log-likelihood ratio, so the two are mixed as such.
        """
        near = PULSE_BAND if bpm is None else np.abs(BPM - bpm) <= PEAK_BPM
        whole_snr, joint_snr = (power(pulse.spectrum) / pulse.noise for pulse in (whole, joint))
        odds, lead = self._contrast_odds, float(joint_snr[near].max() - whole_snr[near].max())
        self._contrast_odds = min(max(odds + CONTRAST_NEWS * lead, CONTRAST_ODDS[0]), CONTRAST_ODDS[1])
        snr = np.logaddexp(whole_snr, joint_snr + odds) - np.logaddexp(0, odds)
        return joint if odds + lead > 0 else whole, snr


def _maximal_ratio(first: _Pulse, second: _Pulse, gain: float) -> _Pulse:
    """Maximal-ratio combining of two spectra, of which the second holds the pulse at `gain`."""
    noise = 1 / (1 / first.noise + gain**2 / second.noise)
    both = first.spectrum * (noise / first.noise) + second.spectrum * (gain * noise / second.noise)
    return _Pulse(both, noise)


def _recent_snr(whitened: Floats, weighting: Floats) -> tuple[Floats, float]:
    """The periodogram of the last seconds of the whitened pulse, and the share of a steady peak that it would show."""
    recent = slice(len(weighting) - RECENT_S * RATE_HZ, len(weighting))
    scale = (weighting @ weighting) / max(float(weighting[recent] @ weighting[recent]), RATE_HZ)
    snr = power(np.fft.rfft(whitened[recent], FFT_LENGTH)[: len(BPM)]) * scale
    return snr, float(scale * (weighting[recent].sum() / (weighting.sum() + TINY)) ** 2)


def _amplitude(powers: Floats, samples: int) -> Floats:
    amplitude: Floats = 2 * np.sqrt(powers / samples) / STEP_GAIN
    return amplitude
