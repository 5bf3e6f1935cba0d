"""Random scenes of the project's simulator, for fitting the confidence gate and for counting false rates."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from tempfile import NamedTemporaryFile

import av
import numpy as np

from pulseward import Frame
from pulseward.simulation import (
    CheekLight,
    FaceMask,
    Fringe,
    Glasses,
    Heart,
    Light,
    Night,
    Person,
    Ramp,
    Scene,
    Talking,
    Wander,
    Wave,
)
from pulseward.sources.files.opening import read_frames

SECONDS = 50
RHYTHMS = "none", "lamp", "fan", "rocking", "key frames", "encoded twice", "screen", "restless"


def random_scene(seed: int) -> tuple[str, Scene, Iterator[Frame]]:
    """Its kind, the scene and its frames. Even seeds show a photograph; the disturbances take turns."""
    rng = np.random.default_rng(seed)
    rhythm, hz = RHYTHMS[seed // 2 % len(RHYTHMS)], rng.uniform(0.7, 3)
    person = _person(seed, rng)
    colour, lights = tuple(rng.uniform(0.4, 1, 3).tolist()), []
    if rhythm == "lamp":
        lights = [Light(Wave(_between(rng, 0.001, 0.02), hz), colour)]
    elif rhythm == "fan":  # the shadow of a blade is short and deep, and deeper on the face than on the wall
        depth = _between(rng, 0.002, 0.02)
        lights = [Light(lambda time_s: -depth * np.sin(np.pi * hz * time_s) ** 6)]
        person = replace(person, lights=[*person.lights, *lights])
    elif rhythm == "rocking":
        axis, degrees = str(rng.choice(["pitch", "yaw", "roll"])), _between(rng, 0.5, 5)
        person = replace(person, **{axis: Wave(degrees, hz)})
    elif rhythm == "screen":
        person = replace(person, overlays=[CheekLight(Wave(_between(rng, 0.002, 0.02), hz), colour)])
    elif rhythm == "restless":
        turns = {5.0 * k + lag: float(yaw) for k, yaw in enumerate(rng.uniform(-30, 30, 11)) for lag in (0, 2.5)}
        person = replace(person, yaw=Ramp(turns))
    fps = int(rng.choice([12, 15, 20, 25, 30]))
    night = Night(pulse=0.6) if rng.random() < 0.3 else None
    scene = Scene([person], seconds=SECONDS, fps=fps, width=160, height=160, lights=lights, night=night, seed=seed)
    frames = scene.frames()
    if rhythm == "encoded twice":
        first = encoded(frames, fps, int(rng.integers(14, 26)), int(rng.choice([8, 10, 12, 15, 24, 30])))
        frames = (Frame(frame.time_s, frame.pixels) for frame in first)
    elif rhythm == "key frames" or rng.random() < 0.25:
        frames = encoded(frames, fps, int(rng.integers(12, 26)), round(fps * rng.choice([0.5, 1, 2, 4])))
    return f"{'staged' if person.heart else 'nopulse'}-{rhythm}{' at night' * bool(night)}", scene, frames


def _person(seed: int, rng: np.random.Generator) -> Person:
    start = _between(rng, 44, 170) if rng.random() < 0.5 else rng.uniform(55, 105)
    bpm = Ramp({10: start, 45: start * rng.uniform(0.85, 1.2)})
    turn = float(rng.choice([0.5, 0.5, 3, 8]))
    # Skin and lamps never keep quite still: each channel wanders by itself, and all of them together.
    rms = rng.uniform(1e-4, 6e-4)
    tints = [Light(drift(rms, rng), colour) for colour in ((1, 0, 0), (0, 1, 0), (0, 0, 1), (3, 3, 3))]
    glint = Wander(0.05, (0.3, 2), seed=seed)
    things = [
        Talking(Wander(0.4, (1, 4), seed=seed)),
        FaceMask(Wander(0.01, (0.2, 3), seed=seed)),
        Fringe(Wander(0.02, (0.3, 2), seed=seed)),
        Glasses(lambda time_s: 0.3 + glint(time_s)),
    ]
    return Person(
        Heart(bpm, seed=seed, harmonic=rng.uniform(0.15, 0.7)) if seed % 2 else None,
        size=rng.uniform(40, 84),
        skin=str(rng.choice(["light", "medium", "dark"])),
        look=seed,
        yaw=Wander(turn, seed=seed),
        pitch=Wander(turn / 2, seed=seed + 1),
        sway=0.01 * turn,
        pulse=_between(rng, 2e-4, 2e-3),
        pulse_colour=(rng.uniform(0.2, 0.6), 1, rng.uniform(0.4, 0.85)),
        lights=tints if rng.random() < 0.7 else (),
        overlays=[things[rng.integers(len(things))]] if rng.random() < 0.25 else (),
    )


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """Each octave is as likely as any other."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def drift(rms: float, rng: np.random.Generator) -> Callable[[float], float]:
    """Noise whose power falls with frequency, and has no tone in it."""
    curve = np.convolve(rng.normal(size=100 * SECONDS + 400), np.exp(-np.arange(300) / 50), "valid")  # at 100 Hz
    curve *= rms / curve.std()
    return lambda time_s: float(curve[round(100 * time_s)])


def encoded(frames: Iterator[Frame], fps: int, crf: int, key_frame_every: int) -> Iterator[Frame]:
    """As a network camera sends it: regular key frames are a rhythm of their own."""
    options = {"crf": str(crf), "preset": "veryfast", "g": str(key_frame_every), "threads": "1"}
    with NamedTemporaryFile(suffix=".mkv") as file:
        with av.open(file.name, "w") as container:
            first = next(frames)
            stream = container.add_stream("libx264", fps, options, width=first.width, height=first.height)
            for frame in chain([first], frames):
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frame.pixels, "rgb24")))
            container.mux(stream.encode())
        yield from read_frames(file.name)
