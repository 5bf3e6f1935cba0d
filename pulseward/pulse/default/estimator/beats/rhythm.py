"""What a minute of beat times says about the heart's rhythm and variability. Times are in seconds."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pulseward.pulse.default.estimator.spectra import quantile
from pulseward.records import Floats

LONGEST_LAG = 6  # beats; a breath takes fewer
LEAST_DIFFERENCES = 7  # for a median
NORMAL = 0.25  # an interval further than this from its neighbours' median has an extra or a missed beat at one end
NEIGHBOURS = 5  # on either side
MOST_ABNORMAL = 0.15  # share of the intervals
ERROR_DOUBT = 0.4  # the share by which the timing noise's variance may be misjudged
MOST_DOUBT_S = 0.012  # that this may cause in RMSSD


def irregularity(times_s: Floats) -> float | None:
    """The least Allan deviation of the intervals over 1 to `LONGEST_LAG` beats, against that of independent intervals.

    It is the median change between successive intervals, as a share of one, for a heart in fibrillation. Others score
    low at some lag: timing noise and a lone extra beat average out over several beats, the sway of breathing cancels
    over a whole breath, and a slow trend is small from one beat to the next.
    """
    lags = range(1, min((len(times_s) - LEAST_DIFFERENCES) // 2, LONGEST_LAG) + 1)
    if not lags:
        return None
    changes_s = (np.abs(times_s[2 * lag :] - 2 * times_s[lag:-lag] + times_s[: -2 * lag]) / lag**0.5 for lag in lags)
    return min(quantile(changes, 0.5) for changes in changes_s) / quantile(np.diff(times_s), 0.5)


def variability(
    times_s: Floats, errors_s: Floats, trusted: NDArray[np.bool_]
) -> tuple[float, float] | tuple[None, None]:
    """RMSSD and SDNN of the normal-to-normal intervals in ms, less the share of the timing `errors_s`."""
    intervals = np.diff(times_s)
    around = sliding_window_view(np.pad(intervals, NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1)
    normal = np.abs(intervals / np.sort(around)[:, NEIGHBOURS] - 1) <= NORMAL
    normal[1:] &= normal[:-1].copy()  # the pause after an extra beat is not normal either
    normal &= trusted[1:] & trusted[:-1]
    if normal.mean() < 1 - MOST_ABNORMAL:
        return None, None
    noise = float(np.mean(errors_s[1:][normal] ** 2))
    # Each beat's error enters two intervals, and three differences with the weights 1, -2 and 1.
    measured = float(np.mean(np.diff(intervals)[normal[1:] & normal[:-1]] ** 2))
    low, rmssd, high = np.sqrt(np.maximum(measured - 6 * noise * (1 + ERROR_DOUBT * np.array([1, 0, -1])), 0))
    if high - low > 2 * MOST_DOUBT_S:
        return None, None
    sdnn = np.sqrt(max(intervals[normal].var(ddof=1) - 2 * noise, 0))
    return round(1000 * float(rmssd), 1), round(1000 * float(sdnn), 1)
