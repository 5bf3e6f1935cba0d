"""Rhythms that are not the heart's count as noise at their own frequencies, so no rate is read there.

Each has a witness that the pulse does not reach: the encoder's bit rate, the frame count, the background's light, the
head's pose, or the difference between the face's two sides. All results are powers over `BPM`.
"""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.estimator.beamformer import Mix
from pulseward.pulse.default.estimator.noise import tones
from pulseward.pulse.default.estimator.regression import HEARTBEAT_SHAKE
from pulseward.pulse.default.estimator.spectra import BPM, PULSE_BAND, STEP_GAIN, TINY, Spectra, power
from pulseward.pulse.default.estimator.traces import WindowSpectra
from pulseward.records import Floats

FAINTEST_PULSE = 2e-5  # noise is never taken as lower than this amplitude: rounding errors have peaks too
LEFT_OVER = 0.01  # the share of the power of what was regressed out that may still be there
OVERTONE = 0.01  # the same at twice its frequency
SURGE = 3.0  # a frequency this many times stronger than the mean in the encoder's bit rate is a rhythm of its own
SURGE_NOISE = 0.6  # how much noise each multiple beyond that adds
RHYTHM_LEFT = 0.15  # the share of a frame rhythm's power that its mean cycle misses
LIGHT_LEFT = 0.1  # the same for a tone in the background's light
MOTION_LEFT, MONO_MOTION_LEFT = 1e-4, 1e-3  # the power that a tone in the pose may leave in the colour, for its own
ASYMMETRY = 0.7  # a true pulse may have this share of its power in the difference between the sides

_FLOOR, _SHAKE = ((amplitude * STEP_GAIN / 2) ** 2 for amplitude in (FAINTEST_PULSE, HEARTBEAT_SHAKE))  # a sample


def total_noise(spectra: WindowSpectra, broadband: Floats, mix: Mix, known: Spectra, pulse: Spectra) -> Floats:
    """All the noise in `pulse`, which `mix` has made of `spectra.colours` after `known` was regressed out."""
    floor = spectra.samples * _FLOOR
    mono = spectra.colours.shape[1] == 1
    noise: Floats = (
        broadband * _coding_gain(spectra.coding)
        + (floor + _light_noise(spectra.light) + _motion_noise(spectra.pose, spectra.samples, mono))
        + _left_over(mix.apply(known))
        + _rhythm_noise(spectra.rhythm, mix)
        + _one_sided_noise(mix.apply(spectra.asymmetry), pulse)
    )
    return noise


def _coding_gain(coding: Spectra) -> Floats:
    """A factor on the noise. Key frames release what the encoder held back, which bunches the noise at their rate."""
    strength = power(coding[0])
    factor: Floats = 1 + SURGE_NOISE * np.maximum(strength / (strength.sum() / len(strength) + TINY) - SURGE, 0)
    return factor


def _left_over(known: Spectra) -> Floats:
    """What may remain of what was regressed out. Shading is not linear, so a nod shows at twice its rate too."""
    removed = power(known)
    return LEFT_OVER * removed + OVERTONE * _at_multiple(removed, 2)


def _rhythm_noise(rhythm: Spectra, mix: Mix) -> Floats:
    """A frame rhythm's colour varies, so the mix is not trusted to cancel it."""
    noise: Floats = RHYTHM_LEFT * (power(mix.apply(rhythm)) + power(rhythm).sum(axis=0) / len(rhythm))
    return noise


def _light_noise(light: Spectra) -> Floats:
    """A lamp or a fan. An encoder passes less of it on a plain wall than on a face, and not in proportion."""
    noise: Floats = LIGHT_LEFT / len(light) * tones(power(light)).sum(axis=0)
    return noise


def _motion_noise(pose: Spectra, samples: int, mono: bool) -> Floats:
    """A head that rocks by more than the heart itself shakes it. Without colour, far more of that passes."""
    rocking = np.maximum(tones(power(pose)).sum(axis=0) - samples * _SHAKE, 0) * (BPM[PULSE_BAND.start] <= BPM)
    noise: Floats = (MONO_MOTION_LEFT if mono else MOTION_LEFT) * (rocking + _at_multiple(rocking, 2))
    return noise


def _one_sided_noise(asymmetry: Spectra, pulse: Spectra) -> Floats:
    """A tone on one side of the face, such as a screen's light."""
    noise: Floats = np.maximum(tones(power(asymmetry)) - ASYMMETRY * power(pulse), 0)
    return noise


def _at_multiple(powers: Floats, factor: int) -> Floats:
    """The spectrum of the harmonics of that number."""
    return powers.repeat(factor, axis=-1)[..., : len(BPM)]
