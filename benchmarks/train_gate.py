"""Fit the default method's confidence gate, and check it on real people who were left out of the fit.

Usage: python benchmarks/train_gate.py SCENES [SCENES ...] [--cache DIR]

SCENES are folders of videos with their NAME.truth.csv. The fit also takes random scenes of the project's simulator, and
the real and pulseless cases again at other speeds, in other colours and with gaps. It prints the lines for
pulseward/pulse/default/estimator/gate.py, then the calibration.
"""

from __future__ import annotations

import argparse
import pickle
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
from gate_cases import SPAN_S, Case, copies, filmed, interrupted, staged

from pulseward.pulse.default.estimator.gate import is_measured
from pulseward.pulse.default.estimator.rate_filter import RIGHT_BPM, RIVAL_BPM, Features
from pulseward.pulse.default.method import Default

STAGED_SCENES = 128
# Irregular hearts have their beats counted instead, and the other groups are not about the pulse.
LEFT_OUT = "af", "breath", "nobreath", "story", "ward", "speed"
COPIED = "real", "night", "lgi", "nopulse"
REAL_WORTH = 2  # a real second counts for this many simulated ones
FALSE_WORTH = 2  # and a second without a pulse for this many with one
BINS = 0, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 1
LIMITS = 0.5, 0.6, 0.8, 0.9, 0.95, 0.99


@dataclass(frozen=True)
class Table:
    """One row for each second of each case. `features` are NaN where there was no candidate."""

    features: np.ndarray
    error: np.ndarray  # infinite where there is no pulse
    case: np.ndarray
    person: np.ndarray
    copy: np.ndarray
    scored: np.ndarray  # from a face's tenth second on, as the bench counts


def cases_of(source: Path | int, cache: Path | None) -> list[Case]:
    """Of a video, or of the random scene with that seed."""
    kept = cache and cache / f"{source.stem if isinstance(source, Path) else f'st-{source}'}.pk"
    if kept and kept.exists():
        return pickle.loads(kept.read_bytes())
    cases = filmed(source) if isinstance(source, Path) else staged(source)
    if kept:
        kept.write_bytes(pickle.dumps(cases))
    return cases


def tabulate(source: Path | int, cache: Path | None) -> list[tuple]:
    """The rows of a `Table`."""
    cases, rows = cases_of(source, cache), []
    if isinstance(source, Path) and source.stem.split("-")[0] in COPIED:
        rng = np.random.default_rng(zlib.crc32(source.stem.encode()))
        originals = [case for case in cases if not case.copy and len(case.seconds) > 2 * SPAN_S]
        cases += [copy for case in originals for copy in (*copies(case, rng), interrupted(case, rng))]
    for case in cases:
        estimator = Default().estimator()
        for age, (second, samples, bpm) in enumerate(case.seconds, 1):
            found = estimator.step(second, samples).evidence
            measured = found and is_measured(found.candidate)
            features = found.candidate.features if measured else [np.nan] * len(Features._fields)
            error = np.nan_to_num(abs(found.candidate.bpm - bpm), nan=np.inf) if found else np.inf
            rows.append((features, error, case.name, case.person or "", case.copy, age >= SPAN_S))
    return rows


def fit(table: Table, rows: np.ndarray) -> np.ndarray:
    """Logistic regression by Newton's method, with a unit ridge. The last weight is the bias."""
    rows = rows & ~np.isnan(table.features[:, 0])
    inputs, right = np.c_[table.features[rows], np.ones(rows.sum())], table.error[rows] <= RIGHT_BPM
    worth = np.where(table.person[rows] == "", 1, REAL_WORTH) * np.where(np.isinf(table.error[rows]), FALSE_WORTH, 1)
    weights = np.zeros(inputs.shape[1])
    for _ in range(20):
        chances = predict(weights, table.features[rows])
        curvature = (inputs.T * worth * chances * (1 - chances)) @ inputs + np.eye(len(weights))
        weights += np.linalg.solve(curvature, inputs.T @ (worth * (right - chances)) - weights)
    return weights


def predict(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    return np.nan_to_num(0.5 + 0.5 * np.tanh((features @ weights[:-1] + weights[-1]) / 2))


def report(table: Table) -> None:
    weights = fit(table, np.ones(len(table.error), bool))
    named = ", ".join(f"{name}={weight:.2f}" for name, weight in zip(Features._fields, weights, strict=False))
    print(f"WEIGHTS = Features({named})\nBIAS = {weights[-1]:.2f}\n")
    chances = predict(weights, table.features)
    for person in set(table.person) - {""}:
        theirs = table.person == person
        chances[theirs] = predict(fit(table, ~theirs), table.features[theirs])
    real = (table.person != "") & table.scored
    pulseless = np.char.startswith(table.case, "nopulse") & ~table.copy & table.scored
    right, wrong = table.error <= RIGHT_BPM, table.error > RIVAL_BPM
    print(
        "Real people and their copies, each left out of the fit:\nconfidence    seconds  mean confidence  within 5 bpm"
    )
    for low, high in pairwise(BINS):
        if (inside := real & (chances > low) & (chances <= high)).any():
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
    parser.add_argument("--cache", type=Path, help="keeps the sampled faces; empty it when the camera's side changes")
    args = parser.parse_args()
    if args.cache:
        args.cache.mkdir(parents=True, exist_ok=True)
    videos = sorted(video for folder in args.scenes for video in folder.glob("*.mkv"))
    sources = [*(video for video in videos if video.stem.split("-")[0] not in LEFT_OUT), *range(STAGED_SCENES)]
    with ProcessPoolExecutor() as pool:
        rows = chain.from_iterable(pool.map(partial(tabulate, cache=args.cache), sources))
        report(Table(*map(np.array, zip(*rows, strict=True))))
