"""The cases that the confidence gate learns from: each is one face's samples, second by second, with its true rate."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from random_scenes import encoded, random_scene

from pulseward import Box, Frame, Settings
from pulseward.batches import Samples
from pulseward.pipeline import CameraPipeline
from pulseward.sources.files.opening import read_frames

SPAN_S = 10
FILMED_GROUPS = "real", "lying", "night", "ipcam"  # all show the same man
SPEEDS = (0.7, 0.7), (0.85, 0.85), (1.25, 1.25), (1.6, 1.6), (1.0, 1.35)  # of the first and second half
Second = tuple[int, Samples, float]  # the rate is NaN where there is no pulse


@dataclass(frozen=True)
class Case:
    name: str
    person: str | None  # a real person's label; None for a simulated one
    seconds: list[Second]
    copy: bool = False  # made from another case


def sample(frames: Iterable[Frame], truth: Callable[[Box, int], float | None]) -> list[list[Second]]:
    """The seconds of each face for which `truth` gives a rate."""
    pipeline, tracks = CameraPipeline("camera", Settings()), {}
    for batch in filter(None, map(pipeline.push, frames)):
        for track in (each for each in batch.tracks if each.samples):
            if (bpm := truth(track.samples.box, batch.second)) is not None:
                tracks.setdefault(track.sighting.view, []).append((batch.second, track.samples, bpm))
    return list(tracks.values())


def filmed(video: Path) -> list[Case]:
    """A scene of the bench. The `lgi` scenes are told apart by the number of their person.

    Real footage is taken as it is, and compressed.
    """
    rows = np.genfromtxt(video.with_suffix(".truth.csv"), delimiter=",", skip_header=1)

    def truth(box: Box, second: int) -> float | None:
        past = rows[(rows[:, 0] <= second) & (rows[:, 0] > second - SPAN_S)]
        now = past[past[:, 0] > second - 0.2]
        if not len(now):
            return None
        return float(past[past[:, 1] == now[np.hypot(*(now[:, 3:] - box.centre).T).argmin(), 1], 2].mean())

    group = video.stem.split("-")[0]
    person = "real" if group in FILMED_GROUPS else f"lgi-{video.stem[-1]}" if group == "lgi" else None
    cases = [Case(video.stem, person, seconds) for seconds in sample(read_frames(video), truth)]
    for crf in (17, 23, 28) if group == "real" else ():
        frames = encoded(read_frames(video), 25, crf, 50)
        cases += [Case(video.stem, person, seconds, copy=True) for seconds in sample(frames, truth)]
    return cases


def copies(case: Case, rng: np.random.Generator) -> Iterator[Case]:
    """The case played slower and faster, through other colour filters: real noise at other rates and colours.

    One changes its speed halfway, as a heart may. One more copy keeps only the green, as a mono camera would.
    """
    if case.seconds[0][1].colours.shape[2] == 3:
        green = [
            (second, replace(s, colours=s.colours[..., 1:2], background=s.background[:, 1:2]), bpm)
            for second, s, bpm in case.seconds
        ]
        yield Case(case.name, case.person, green, copy=True)
    all_samples = [samples for _, samples, _ in case.seconds]
    times_s = np.concatenate([samples.times_s[1:] for samples in all_samples])
    weights = np.concatenate([samples.weights[1:] for samples in all_samples])
    colours, pose, light = (
        np.cumsum(np.concatenate([np.diff(trace(samples), axis=0) for samples in all_samples]), axis=0)
        for trace in (lambda s: np.log(s.colours), lambda s: s.pose, lambda s: np.log(s.background))
    )
    lossy = all_samples[0].bits_per_pixel is not None
    bits = np.concatenate([samples.bits_per_pixel[1:] for samples in all_samples]) if lossy else None
    seconds, rates = np.array([(second, bpm) for second, _, bpm in case.seconds]).T
    level = all_samples[0].colours[-1]
    for before, after in SPEEDS:
        speeds = np.where(times_s < times_s[-1] / 2, before, after)
        played_s = np.cumsum(np.diff(times_s, prepend=0) / speeds)
        played_bpm = speeds * np.interp(times_s + SPAN_S / 2, seconds, rates)
        leak = rng.normal(0, 0.15, (colours.shape[2],) * 2)
        filters = np.eye(len(leak)) + leak - leak.mean(axis=0)  # grey stays grey
        played = []
        for second in range(1, int(played_s[-1]) + 1):
            first, last = np.searchsorted(played_s, [second - 1, second], "right")
            part = slice(max(first - 1, 0), last)
            if last - first < 2:
                continue
            samples = replace(
                all_samples[0],
                times_s=played_s[part],
                colours=level * np.exp((colours[part] - colours[last - 1]) @ filters),
                weights=weights[part],
                pose=pose[part],
                bits_per_pixel=bits[part] if lossy else None,
                background=np.exp((light[part] - light[last - 1]) @ filters),
            )
            span = slice(np.searchsorted(played_s, second - SPAN_S), last)
            played.append((second, samples, float(played_bpm[span].mean())))
        if not any(bpm < 40 or bpm > 200 for _, _, bpm in played):
            yield Case(case.name, case.person, played, copy=True)


def interrupted(case: Case, rng: np.random.Generator) -> Case:
    """The case with a third of its seconds lost."""
    return replace(case, seconds=[second for second in case.seconds if rng.random() > 1 / 3], copy=True)


def staged(seed: int) -> list[Case]:
    """A random scene of the project's simulator."""
    kind, scene, frames = random_scene(seed)
    cases = sample(frames, lambda box, second: scene.true_bpm(box, second, min(second, SPAN_S)) or np.nan)
    return [Case(f"{kind}-{seed}", None, seconds) for seconds in cases]
