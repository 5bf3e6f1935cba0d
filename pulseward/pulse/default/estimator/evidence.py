"""What one window says about each rate, and how several views add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pulseward.records import Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """Spectra over `BPM`. Noise alone gives a signal-to-noise ratio of 1 on average."""

    snr: Floats
    recent_snr: Floats  # of the last seconds alone
    recent_share: float  # of `snr`, that a steady pulse would have in `recent_snr`
    strength: Floats  # for placing a peak
    amplitude: Floats  # as a share of the skin's green
    length_s: float  # of the window
    steadiness: float  # the share of the window that was steady enough to count
    mono: bool


def pool(views: Sequence[Evidence], weights: Floats) -> Evidence:
    """Several views of one heart. Their peaks add up, while their noise keeps the spread that one view's has."""
    gains, shares = weights / np.linalg.norm(weights), weights / weights.sum()
    return Evidence(
        snr=np.maximum(1 + gains @ np.array([view.snr - 1 for view in views]), 0),
        recent_snr=np.maximum(1 + gains @ np.array([view.recent_snr - 1 for view in views]), 0),
        recent_share=float(shares @ [view.recent_share for view in views]),
        strength=shares @ np.array([view.snr for view in views]),
        amplitude=shares @ np.array([view.amplitude for view in views]),
        length_s=float(shares @ [view.length_s for view in views]),
        steadiness=float(shares @ [view.steadiness for view in views]),
        mono=all(view.mono for view in views),
    )
