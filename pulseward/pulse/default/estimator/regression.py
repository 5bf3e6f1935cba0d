"""What the head's pose and the background's light explain of the face's colour."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.estimator.spectra import BPM, RATE_HZ, TINY, Spectra, parts
from pulseward.pulse.default.estimator.traces import WindowSpectra
from pulseward.records import Floats

FIT_BAND = slice(22, 170, 2)  # 33 to 255 bpm
POSE_EFFECT = 0.5  # the change of colour that a face width or a radian is expected to cause
LIGHT_EFFECT = 1.0
CAUTION = 0.25  # how strongly the fit is drawn to zero, against what it leaves unexplained
# The heart itself shakes the head by about this share of its width. Smaller motion must not explain the pulse away.
HEARTBEAT_SHAKE = 1e-3
_WHITENING = 1 / np.sqrt(BPM[FIT_BAND])
_SHAKE_POWER = (HEARTBEAT_SHAKE * 2 * np.pi * 75 / 60 / RATE_HZ) ** 2 / 75  # per sample, for a rate of 75


def explained(spectra: WindowSpectra, mix: Floats) -> Spectra:
    """A ridge regression of `spectra.colours` on pose and light. It is judged by what is left after `mix`."""
    causes = np.concatenate([spectra.pose, spectra.light])
    is_pose = np.arange(len(causes)) < len(spectra.pose)
    given, wanted = parts(causes[:, FIT_BAND] * _WHITENING), parts(spectra.colours[..., FIT_BAND] * _WHITENING)
    given = np.array([given, given * is_pose[:, None]])  # in the contrast, the background's light cancels by itself
    gram, cross = given @ given.mT, given @ wanted.mT
    caution = CAUTION / (mix @ mix) * np.where(is_pose, POSE_EFFECT**-2, LIGHT_EFFECT**-2)
    least = _SHAKE_POWER * spectra.samples * is_pose + TINY + 1e-9 * gram[0].trace()
    left = mixed = mix @ wanted
    for _ in range(2):
        ridge = np.vecdot(left, left)[:, None] * caution + least
        factors = np.linalg.solve(gram + ridge[..., None] * np.eye(len(causes)), cross).mT
        left = mixed - ((mix @ factors)[:, None] @ given)[:, 0]
    result: Spectra = (factors @ parts(causes)).view(complex)
    return result
