"""Which of a face's cells show its skin. The colour is learnt from that face: no fixed threshold suits everyone."""

from __future__ import annotations

import numpy as np

from pulseward.pulse.default.camera.monochrome import is_monochrome
from pulseward.records import Floats
from pulseward.tracking.faces.cells import CELLS

CORE = (np.abs(CELLS.real) < 0.3) & (np.abs(CELLS.imag + 0.02) < 0.3)  # mostly skin, whichever way the head is turned
OUTLINE = np.clip((0.62 - np.abs(CELLS)) * 8, 0, 1).astype(np.float32)
LEAST_SPREAD = 0.035  # of skin's hue, as logarithms of channel ratios
SPREAD_PER_MEDIAN = 1.2
SHADE = 0.25  # skin may be this much darker than its median, as a logarithm, before it counts less
SHADE_FALL = 0.35
CLIPPING = 246, 254  # a cell loses its weight between these levels
LEARNING = 0.5  # the share of a new sight in the learnt colour


class SkinModel:
    def __init__(self) -> None:
        self._colour: Floats | None = None
        self._spread = LEAST_SPREAD
        self._monochrome = False

    def sees_no_colour(self, colours: Floats) -> bool:
        """Whether the (channels, cells) colours are to be measured as mono. A switch forgets the learnt colour."""
        monochrome = len(colours) == 1 or is_monochrome(colours, self._monochrome)
        if monochrome != self._monochrome:
            self._monochrome, self._colour, self._spread = monochrome, None, LEAST_SPREAD
        return monochrome

    def learn(self, logs: Floats) -> None:
        """`logs`: (channels, cells), the logarithms of a face's colours in a frame where the detector saw it."""
        core = logs[:, CORE]
        colour = np.median(core, axis=1)
        away = core - colour[:, None]
        spread = max(
            SPREAD_PER_MEDIAN * float(np.median(np.linalg.norm(away - away.mean(axis=0), axis=0))), LEAST_SPREAD
        )
        if self._colour is None:
            self._colour, self._spread = colour, spread
        self._colour = self._colour + LEARNING * (colour - self._colour)
        self._spread += LEARNING * (spread - self._spread)

    def relight(self, change: Floats) -> None:
        """The light has changed by this logarithm in each channel."""
        if self._colour is not None:
            self._colour = self._colour + change.astype(np.float32)

    def weigh(self, logs: Floats) -> Floats:
        """(frames, cells) weights from 0 to 1, for logarithms of colours shaped (frames, channels, cells)."""
        if self._colour is None:
            self.learn(logs[0])
        assert self._colour is not None
        away = logs - self._colour[:, None]
        shade = away.mean(axis=1)
        hue = np.square(away - shade[:, None]).sum(axis=1) / self._spread**2
        likeness = np.exp(-0.5 * np.minimum(hue + np.square(np.minimum(shade + SHADE, 0) / SHADE_FALL), 40))
        # Red clips first on light skin, and the pulse can do without it; it cannot do without green.
        green = np.exp(logs[:, logs.shape[1] // 2])
        weights: Floats = likeness * OUTLINE * np.clip((CLIPPING[1] - green) / (CLIPPING[1] - CLIPPING[0]), 0, 1)
        return weights
