"""How often a photograph gets a rate, under each kind of disturbance. All simulated.

Usage: python benchmarks/false_rates.py [SCENES]

The scenes are random ones that the confidence gate was not fitted on. Seconds count from the tenth.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from random_scenes import random_scene

from pulseward import analyze_frames

FIRST_SEED = 2000
SCENES = 96


def rates_shown(seed: int) -> tuple[str, list[bool]]:
    kind, _, frames = random_scene(seed)
    return kind, [reading.bpm is not None for reading in analyze_frames(frames) if reading.time_s >= 10]


if __name__ == "__main__":
    scenes = int(sys.argv[1]) if sys.argv[1:] else SCENES
    kinds = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for kind, shown in pool.map(rates_shown, range(FIRST_SEED, FIRST_SEED + 2 * scenes, 2)):
            kinds[kind] += shown
            kinds["all"] += shown
    print(f"{'':36}seconds  false %")
    for kind, shown in sorted(kinds.items()):
        print(f"{kind:36}{len(shown):7}{100 * np.mean(shown):9.2f}")
