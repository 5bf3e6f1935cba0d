"""How well measured rates agree with true ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pulseward.records import Floats

LIMITS_SIGMAS = 1.96  # Bland and Altman (1986): 95 % of the differences lie within the limits


@dataclass(frozen=True)
class Agreement:
    """Errors are measured minus true, in bpm; shares are in percent. A figure that is not defined is None.

    `coverage_pct` is the share of `seconds` that have a measured rate. All other figures are of those seconds alone.
    """

    seconds: int
    coverage_pct: float | None = None
    mae: float | None = None
    rmse: float | None = None
    mape: float | None = None
    cand: float | None = None
    r: float | None = None
    bias: float | None = None
    loa_low: float | None = None
    loa_high: float | None = None
    within_2: float | None = None
    within_5: float | None = None
    within_8: float | None = None
    over_11: float | None = None


def agreement(measured_bpm: Floats, true_bpm: Floats) -> Agreement:
    """Both are (seconds,). `measured_bpm` is NaN where the method gave no rate."""
    given = np.isfinite(measured_bpm)
    if not given.any():
        return Agreement(len(given), 0.0 if len(given) else None)
    measured, true = measured_bpm[given], true_bpm[given]
    errors = np.round(measured - true, 9)  # so that 64.4 against 62.4 is within 2
    sizes, bias = np.abs(errors), float(errors.mean())
    mape = _percent(sizes / np.maximum(true, 1))
    reach = LIMITS_SIGMAS * float(errors.std(ddof=1)) if len(errors) > 1 else None
    varies = min(np.ptp(measured), np.ptp(true)) > 1e-6
    return Agreement(
        seconds=len(given),
        coverage_pct=_percent(given),
        mae=float(sizes.mean()),
        rmse=float(np.sqrt(np.mean(errors**2))),
        mape=mape,
        cand=100 - mape,
        r=float(np.corrcoef(measured, true)[0, 1]) if varies else None,
        bias=bias,
        loa_low=None if reach is None else bias - reach,
        loa_high=None if reach is None else bias + reach,
        within_2=_percent(sizes <= 2),
        within_5=_percent(sizes <= 5),
        within_8=_percent(sizes <= 8),
        over_11=_percent(sizes > 11),
    )


def _percent(shares: np.ndarray) -> float:
    return 100 * float(shares.mean())
