from dataclasses import asdict

import numpy as np
import pytest

from pulseward.evaluation.metrics import Agreement, agreement


def test_each_figure_on_a_worked_example():
    found = agreement(np.array([52, 75, 108, 132, np.nan]), np.array([50, 80, 100, 120, 70.0]))
    deviation = np.sqrt(164.75 / 3)
    assert asdict(found) == pytest.approx(
        {
            "seconds": 5,
            "coverage_pct": 80,
            "mae": 27 / 4,
            "rmse": np.sqrt(237 / 4),
            "mape": (4 + 6.25 + 8 + 10) / 4,
            "cand": 100 - 28.25 / 4,
            "r": 3127.5 / np.sqrt(3744.75 * 2675),
            "bias": 4.25,
            "loa_low": 4.25 - 1.96 * deviation,
            "loa_high": 4.25 + 1.96 * deviation,
            "within_2": 25,
            "within_5": 50,
            "within_8": 75,
            "over_11": 25,
        }
    )


def test_figures_that_are_not_defined_are_left_out():
    assert agreement(np.zeros(0), np.zeros(0)) == Agreement(0)
    assert agreement(np.array([np.nan]), np.array([60.0])) == Agreement(1, coverage_pct=0)
    one = agreement(np.array([64.4]), np.array([62.4]))
    assert (one.r, one.loa_low, one.within_2) == (None, None, 100)
