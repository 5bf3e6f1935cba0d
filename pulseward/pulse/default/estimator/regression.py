"""What the head's pose and the background's light explain of the face's colour."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.estimator.spectra import BPM, RATE_HZ, TINY, Spectra, power
from pulseward.records import Floats

FIT_BAND = slice(22, 170, 2)  # 33 to 255 bpm
POSE_EFFECT = 0.5  # the change of colour that a face width or a radian is expected to cause
LIGHT_EFFECT = 1.0
CAUTION = 0.25  # how strongly the fit is drawn to zero, against what it leaves unexplained
# The heart itself shakes the head by about this share of its width. Smaller motion must not explain the pulse away.
HEARTBEAT_SHAKE = 1e-3
_WHITENING = 1 / np.sqrt(BPM[FIT_BAND])[:, None]
_SHAKE_POWER = (HEARTBEAT_SHAKE * 2 * np.pi * 75 / 60 / RATE_HZ) ** 2 / 75  # per sample, for a rate of 75


def explained(colours: Spectra, pose: Spectra, light: Spectra, mix: Floats, samples: int) -> Spectra:
    """A ridge regression of (bins, channels) `colours` on the others. It is judged by what is left after `mix`."""
    causes = np.concatenate([pose, light], axis=1)
    given, wanted = causes[FIT_BAND] * _WHITENING, colours[FIT_BAND] * _WHITENING
    gram, cross = (given.conj().T @ given).real, (given.conj().T @ wanted).real
    effects = np.repeat([POSE_EFFECT, LIGHT_EFFECT], [pose.shape[1], light.shape[1]])
    shake = np.repeat([_SHAKE_POWER * samples, 0], [pose.shape[1], light.shape[1]])
    direction, left = mix / np.linalg.norm(mix), wanted
    for _ in range(2):
        ridge = CAUTION * power(left @ direction).sum() / effects**2 + shake + TINY + 1e-9 * np.trace(gram)
        factors = np.linalg.solve(gram + np.diag(ridge), cross)
        left = wanted - given @ factors
    result: Spectra = causes @ factors
    return result
