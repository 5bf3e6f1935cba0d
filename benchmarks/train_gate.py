"""Fit the default method's confidence gate, and check it on real people who were left out of the fit.

Usage: python benchmarks/train_gate.py SCENES [SCENES ...]

SCENES are folders of videos with their NAME.truth.csv. The fit also takes random scenes of the project's simulator,
the real and pulseless cases again at other speeds and colours, and every case with gaps. It prints the lines for
pulseward/pulse/default/gate.py, then the calibration.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from gate_cases import SPAN_S, Case, copies, filmed, interrupted, staged

from pulseward.pulse.default.estimator.gate import is_measured
from pulseward.pulse.default.estimator.rate_filter import RIGHT_BPM, RIVAL_BPM, Features
from pulseward.pulse.default.method import Default

STAGED_SCENES = 150
REAL_WORTH = 3  # a real second counts for this many simulated ones
BINS = 0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 1.0001
LIMITS = 0.5, 0.6, 0.8, 0.9, 0.95, 0.99


@dataclass(frozen=True)
class Table:
    """One row for each second of each case. `signs` are NaN where there was no candidate."""

    signs: np.ndarray
    error: np.ndarray  # infinite where there is no pulse
    case: np.ndarray
    person: np.ndarray
    copy: np.ndarray
    scored: np.ndarray  # from a face's tenth second on, as the bench counts


def tabulate(cases: Sequence[Case]) -> Table:
    rng, rows = np.random.default_rng(0), []
    more = [copy for case in cases if case.person or case.name.startswith("nopulse") for copy in copies(case, rng)]
    for case in [*cases, *more, *(interrupted(case, rng) for case in cases)]:
        estimator = Default().estimator()
        for age, (second, samples, bpm) in enumerate(case.seconds, 1):
            found = estimator.step(second, samples).evidence
            signs = (
                found.candidate.signs if found and is_measured(found.candidate) else [np.nan] * len(Features._fields)
            )
            error = np.nan_to_num(abs(found.candidate.bpm - bpm), nan=np.inf) if found else np.inf
            rows.append((signs, error, case.name, case.person or "", case.copy, age >= SPAN_S))
    return Table(*map(np.array, zip(*rows, strict=True)))


def fit(table: Table, rows: np.ndarray) -> np.ndarray:
    """Logistic regression by Newton's method, with a unit ridge. The last weight is the bias."""
    rows = rows & ~np.isnan(table.signs[:, 0])
    inputs, right = np.c_[table.signs[rows], np.ones(rows.sum())], table.error[rows] <= RIGHT_BPM
    worth = np.where(table.person[rows] == "", 1, REAL_WORTH)
    weights = np.zeros(inputs.shape[1])
    for _ in range(20):
        chances = predict(weights, table.signs[rows])
        curvature = (inputs.T * worth * chances * (1 - chances)) @ inputs + np.eye(len(weights))
        weights += np.linalg.solve(curvature, inputs.T @ (worth * (right - chances)) - weights)
    return weights


def predict(weights: np.ndarray, signs: np.ndarray) -> np.ndarray:
    return np.nan_to_num(0.5 + 0.5 * np.tanh((signs @ weights[:-1] + weights[-1]) / 2))


def report(table: Table) -> None:
    weights = fit(table, np.ones(len(table.error), bool))
    named = ", ".join(f"{name}={weight:.2f}" for name, weight in zip(Features._fields, weights, strict=False))
    print(f"WEIGHTS = Signs({named})\nBIAS = {weights[-1]:.2f}\n")
    chances = predict(weights, table.signs)
    for person in set(table.person) - {""}:
        theirs = table.person == person
        chances[theirs] = predict(fit(table, ~theirs), table.signs[theirs])
    real = (table.person != "") & ~table.copy & table.scored
    pulseless = np.char.startswith(table.case, "nopulse") & ~table.copy & table.scored
    right, wrong = table.error <= RIGHT_BPM, table.error > RIVAL_BPM
    print("Real recordings, each person left out of the fit:\nconfidence    seconds  mean confidence  within 5 bpm")
    for low, high in pairwise(BINS):
        if (inside := real & (chances >= low) & (chances < high)).any():
            print(
                f"{low:.2f} to {high:.2f} {inside.sum():8} {chances[inside].mean():16.2f} {right[inside].mean():13.2f}"
            )
    print(f"\nmin_confidence  right %  wrong %  false % (of {pulseless.sum()} simulated seconds without a pulse)")
    for limit in LIMITS:
        shown = chances >= limit
        figures = (shown & right)[real].mean(), (shown & wrong)[real].mean(), shown[pulseless].mean()
        print(f"{limit:14}", *(f"{100 * figure:8.1f}" for figure in figures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenes", type=Path, nargs="+")
    videos = sorted(video for folder in parser.parse_args().scenes for video in folder.glob("*.mkv"))
    with ProcessPoolExecutor() as pool:
        found = [*pool.map(filmed, videos), *pool.map(staged, range(STAGED_SCENES))]
    report(tabulate([case for cases in found for case in cases]))
