"""Learns the pulse's colour, which depends on the camera's filters, the light and the skin."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulseward.pulse.default.estimator.spectra import BPM, TINY, Spectra
from pulseward.records import Floats

PRIOR_WEIGHT = 30.0  # the configured colour counts as much as sightings of this signal-to-noise ratio in all
MOST_WEIGHT = 15.0  # of one sighting
MEMORY = 0.99  # for each sighting
REACH = 0.35  # how far red and blue may move from the configured colour
NEIGHBOURS_BPM = 12, 45  # the distances from the rate at which the colours' noise is measured


class ColourSpectra(NamedTuple):
    channels: Spectra  # (channels, bins)
    pulse: Spectra  # (bins,): their mix


class PulseColour:
    """A running weighted mean of the colour at the heart's own rate, relative to green."""

    def __init__(self, configured: Sequence[float]) -> None:
        self.value = self._configured = np.array(configured, float)
        self._sum, self._weight = np.zeros(len(configured)), 0.0

    def learn(self, spectra: ColourSpectra, bpm: float) -> None:
        """Regress the channels on the pulse at `bpm`, which must be a rate that is beyond doubt."""
        away = np.abs(BPM - bpm)
        peak = int(away.argmin())
        colour: Floats = (spectra.channels[:, peak] * spectra.pulse[peak].conj()).real
        green = colour[len(colour) // 2]
        if green <= 0:
            return
        around = spectra.channels.compress((away > NEIGHBOURS_BPM[0]) & (away < NEIGHBOURS_BPM[1]), axis=1)
        noise = np.vdot(around, around).real / around.size
        weight = min(float(abs(spectra.pulse[peak]) ** 2 / (noise + TINY)), MOST_WEIGHT)
        self._sum = MEMORY * self._sum + weight * (colour / green - self._configured).clip(-REACH, REACH)
        self._weight = MEMORY * self._weight + weight
        self.value = self._configured + self._sum / (self._weight + PRIOR_WEIGHT)
