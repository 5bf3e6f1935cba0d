"""Finds HR-NF's mixture for a camera as the thesis did (section 3.1): the weights that ICA most often arrives at."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pulseward.batches import ViewId
from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.pipeline import CameraPipeline
from pulseward.pulse.catalogue import build_method
from pulseward.pulse.published.hr_nf import NoiseFiltering
from pulseward.pulse.published.poh import Poh
from pulseward.pulse.published.signal.filters import band_limit
from pulseward.pulse.published.signal.traces import normalise
from pulseward.pulse.published.signal.windowed import ColourBuffer
from pulseward.records import Floats
from pulseward.settings import Settings
from pulseward.subjects.plan import VIEW_MEMORY_S

CLEAR_PULSE = 0.4  # the confidence from which a window's component is taken to be the pulse
NEAR_WEIGHTS = 0.15  # the distance within which two windows' weights agree
FEWEST_WINDOWS = 5


@dataclass(frozen=True)
class Calibration:
    mixture: tuple[float, float, float]
    windows: int
    agreeing: int  # the windows that had a clear pulse and weights near `mixture`


def calibrate(recordings: Iterable[Iterable[Frame]], settings: Settings) -> Calibration:
    """`recordings` are of people who sit still before one camera; `settings` name `hr-nf` or `hr-mrt`."""
    method = build_method(settings)
    if not isinstance(method, NoiseFiltering):
        raise PulsewardError(f"The {settings.method} method has no mixture to calibrate. hr-nf and hr-mrt have one.")
    shared = ("low_bpm", "high_bpm", "window_s", "rate_hz", "fft_points", "box_width", "detect_every_s")
    options = {name: getattr(method, name) for name in shared if hasattr(method, name)}
    poh = Poh(**options)
    sampling = Settings("poh", options, detector=settings.detector, detector_model=settings.detector_model)
    weights = [_weights(poh, window) for frames in recordings for window in _windows(frames, sampling, poh)]
    if len(weights) < FEWEST_WINDOWS:
        raise PulsewardError(
            f"Calibrating needs a face in view for at least {method.window_s + FEWEST_WINDOWS:g} s without a break."
        )
    agreeing = densest([found for found in weights if found is not None])
    if len(agreeing) < FEWEST_WINDOWS:
        raise PulsewardError(
            f"Only {len(agreeing)} of {len(weights)} windows agree on a clear pulse. "
            "Record in colour and without compression, in steady light, with the person sitting still."
        )
    mean = agreeing.mean(axis=0)
    red, green, blue = np.round(mean / np.abs(mean).sum(), 4).tolist()
    return Calibration((red, green, blue), len(weights), len(agreeing))


def densest(weights: Sequence[Floats]) -> Floats:
    """The (windows, 3) weights around the one that has the most neighbours."""
    points = np.reshape(weights, (-1, 3))
    return max(
        (points[np.linalg.norm(points - point, axis=1) <= NEAR_WEIGHTS] for point in points), key=len, default=points
    )


def _windows(frames: Iterable[Frame], settings: Settings, poh: Poh) -> Iterator[Floats]:
    camera = CameraPipeline("calibration", settings)
    windows: dict[ViewId, ColourBuffer] = {}
    for frame in frames:
        if frame.mono:
            raise PulsewardError("A mono camera has no colours to mix, and needs no calibration.")
        if batch := camera.push(frame):
            windows = {view: kept for view, kept in windows.items() if kept.times_s[-1] > batch.second - VIEW_MEMORY_S}
            for track in batch.tracks:
                if track.samples is None:
                    continue
                window = windows.setdefault(track.sighting.view, ColourBuffer(poh))
                window.add(track.samples.times_s, track.samples.colours[:, 0].T)
                if not window.fault():
                    yield normalise(window.even()[:, -poh.sampling.needed :])


def _weights(poh: Poh, window: Floats) -> Floats | None:
    """ICA's weights for the pulse, scaled so that green is positive and their sizes add up to 1."""
    weights = poh.pulse_weights(window)
    if weights is None or np.linalg.matrix_rank(window) < len(window):
        return None
    spectrum = poh.spectrum(band_limit(weights @ window, poh.band, poh.rate_hz))
    if spectrum.share_near(spectrum.strongest_bpm()) < CLEAR_PULSE:
        return None
    scaled: Floats = weights / np.copysign(np.abs(weights).sum(), weights[1])
    return scaled
