"""What clustering is worth: the default method with it on and off, on faces that show other sources. All simulated.

Usage: python benchmarks/clustering.py

Prints the percent of seconds, from the tenth, that are right (within 5 bpm) and wrong (over 10 off).
"""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from gate_cases import SPAN_S, sample

from pulseward.pulse.default.method import Default
from pulseward.simulation import CheekLight, FaceMask, Fringe, Glasses, Heart, Person, Scene, Talking, Wander, Wave

FACES = 6  # of each kind; every second one is mono
KINDS = "nothing", "screen on a cheek", "talking", "mask", "fringe", "glasses"


def scene_of(kind: str, seed: int) -> Scene:
    rng = np.random.default_rng(seed)
    glint = Wander(0.1, (0.5, 2.5), seed=seed)
    overlays = {
        "nothing": [],
        "screen on a cheek": [CheekLight(Wander(0.02, (0.7, 3), seed=seed))],
        "talking": [Talking(Wander(0.5, (1, 4), seed=seed))],
        "mask": [FaceMask(Wander(0.015, (0.5, 3), seed=seed))],
        "fringe": [Fringe(Wave(0.02, rng.uniform(0.9, 2)))],
        "glasses": [Glasses(lambda time_s: 0.3 + glint(time_s))],
    }
    skin = ("light", "medium", "dark")[seed % 3]
    person = Person(Heart(rng.uniform(55, 110), seed=seed), skin=skin, look=seed, pulse=6e-4, overlays=overlays[kind])
    return Scene([person], seconds=30, fps=20, width=160, height=160, mono=bool(seed % 2), seed=seed)


def errors(case: tuple[str, int]) -> np.ndarray:
    """(off and on, seconds); NaN where there is no rate."""
    scene = scene_of(*case)
    found = np.full((2, int(scene.seconds) + 1), np.nan)
    for face, clustering in product(sample(scene.frames(), scene.true_bpm), (False, True)):
        estimator = Default(clustering=clustering).estimator()
        for second, samples, bpm in face:
            estimate = estimator.step(second, samples)
            if estimate.confidence >= Default.min_confidence:
                found[int(clustering), second] = abs(estimate.bpm - bpm)
    return found[:, SPAN_S:-1]


if __name__ == "__main__":
    print(f"{'':20}{'off':>12}{'on':>12}")
    with ProcessPoolExecutor() as pool:
        for kind in KINDS:
            both = np.hstack(list(pool.map(errors, product([kind], range(FACES)))))
            figures = (f"{100 * np.mean(one <= 5):.0f} / {100 * np.mean(one > 10):.0f}" for one in both)
            print(f"{kind:20}" + "".join(f"{figure:>12}" for figure in figures), flush=True)
