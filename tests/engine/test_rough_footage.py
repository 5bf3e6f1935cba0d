"""Whatever the footage does, the engine gives well-formed readings and no numerical warning. All simulated."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pulseward import Status, analyze_frames
from pulseward.simulation import Heart, Person, Ramp, Scene, Steps, Wander

CALM_S = 13


def rough_frames(seed):
    """Faces that jump about and out of the frame, with black, white, frozen, lost and slow spells; then one at rest."""
    rng = np.random.default_rng(seed)
    width, height = rng.integers(90, 260, 2).tolist()

    def path(size):
        points = {3.0 * k: rng.uniform(-0.1, 1.1) * size for k in range(6)}
        return rng.choice([Ramp(points), Steps(points), size / 2])

    people = [
        Person(Heart(70, seed=k), x=path(width), y=path(height), size=rng.uniform(20, 130), roll=Wander(15, seed=seed))
        for k in range(rng.integers(1, 4))
    ]
    scene = Scene(people, seconds=16, fps=15, width=width, height=height, mono=seed % 3 == 0, bits=8 + 8 * (seed % 2))
    spells = rng.choice(["as is", "black", "white", "frozen", "lost", "slow"], 16, p=[0.7, *[0.06] * 5])
    pixels = None
    for frame in scene.frames():
        spell = spells[int(frame.time_s)]
        if spell in ("black", "white"):
            pixels = np.full_like(frame.pixels, np.iinfo(frame.pixels.dtype).max * (spell == "white"))
        elif spell != "frozen" or pixels is None:
            pixels = frame.pixels
        if spell != "lost" and (spell != "slow" or rng.random() < 0.2):
            yield frame.time_s, pixels
    calm = replace(scene, people=[Person(Heart(70), size=60, pulse=0.003)], seconds=16 + CALM_S)
    yield from ((frame.time_s, frame.pixels) for frame in calm.frames(16))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_readings_stay_well_formed_and_recover(seed):
    readings = list(analyze_frames(rough_frames(seed)))
    assert any(r.bpm for r in readings if r.time_s > 16)
    assert len({(r.time_s, r.subject) for r in readings}) == len(readings)
    for reading in readings:
        assert min(reading.box.w, reading.box.h) > 0
        assert 0 <= reading.confidence < 1
        assert (reading.bpm is None) == (reading.status is not Status.OK)
        assert reading.bpm is None or math.isclose(reading.bpm, 70, abs_tol=10)
