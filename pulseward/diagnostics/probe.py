"""A short look at what a camera really delivers, with advice."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from pulseward.detectors.detector import Detector
from pulseward.diagnostics.compression import SkippedBlocks, shortfall
from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.layout import Layout
from pulseward.pulse.default.camera.monochrome import is_monochrome
from pulseward.pulse.default.estimator.causes import BRIGHT, DARK, SMALL_PX
from pulseward.records import Box
from pulseward.sources.files.opening import read_frames
from pulseward.sources.live.feed import FeedState, LiveFeed
from pulseward.sources.spec import SourceKind, SourceSpec
from pulseward.tracking.faces.cells import COLUMNS, ROWS
from pulseward.tracking.faces.search import find_faces

WATCH_S = 3.0
CONNECT_S = 5.0  # on top of the camera's own time-out
ENOUGH_FPS = 14.5
LONG_STEP = 1.6  # an interval of this many usual ones means that a frame was lost
MANY_LOST = 0.05
CLOCKS_DIFFER = 0.15  # between the rate by timestamps and the rate of arrival
CLIPPED_LEVEL = 253  # of 255, in green: the pulse can do without red, which clips first
MUCH_CLIPPED = 0.05


@dataclass(frozen=True)
class FaceReport:
    box: Box
    zone: str | None
    masked: bool
    brightness: float  # of the middle of the face, 0 to 255
    clipped: float  # the share of it that is at the top of the scale
    mono: bool = False  # it shows no colour, as in a camera's night mode
    skipped: float = 0.0  # the share of it that the encoder leaves as it was, from one frame to the next


@dataclass(frozen=True)
class CameraReport:
    """`frame` is None if the camera gave no picture, and `advice` then says why."""

    frame: Frame | None
    fps: float = 0.0
    lost: float = 0.0  # the share of frames
    brightness: float = 0.0
    clipped: float = 0.0
    faces: tuple[FaceReport, ...] = ()
    advice: tuple[str, ...] = ()


def probe(spec: SourceSpec, layout: Layout, detector: Detector) -> CameraReport:
    """Watch a camera for a few seconds, and examine the picture with the most faces out of one a second."""
    times_s: list[float] = []
    samples: list[Frame] = []
    remarks: list[str] = []
    skips = SkippedBlocks()
    try:
        for frame in _watch(spec, remarks):
            times_s.append(frame.time_s)
            skips.add(frame)
            if not samples or frame.time_s >= samples[-1].time_s + 1:
                samples.append(frame)
    except PulsewardError as error:
        return CameraReport(None, advice=(*remarks, str(error)))
    frame, found = max(((each, find_faces(detector, each)) for each in samples), key=lambda pair: len(pair[1]))
    faces = tuple(_examine(frame, box, layout, skips) for box, _ in sorted(found))
    report = CameraReport(frame, *_pace(times_s), *_exposure(frame, 0, 0, frame.width, frame.height), faces)
    return replace(report, advice=(*remarks, *_on_camera(report, frame, layout), *_on_faces(report)))


def _watch(spec: SourceSpec, remarks: list[str]) -> Iterator[Frame]:
    if spec.kind is SourceKind.FILE:
        yield from takewhile(lambda frame: frame.time_s <= WATCH_S, read_frames(spec.source, spec.fps))
        return
    with LiveFeed(replace(spec, offset_s=0.0), time.time()) as feed:
        first = _first_frame(feed, spec)
        began_s = ended_s = time.monotonic()
        yield (last := first)
        while (left_s := began_s + WATCH_S - time.monotonic()) > 0:
            if frame := feed.get(left_s):
                ended_s = time.monotonic()
                yield (last := frame)
        health = feed.health()
    remarks += dict.fromkeys(filter(None, (*health.warnings, health.detail)))
    if health.errors:
        remarks.append(f"{health.errors} frames were damaged or lost on the way. Check the cable or the network.")
    if abs(last.time_s - first.time_s - (ended_s - began_s)) > CLOCKS_DIFFER * WATCH_S:
        remarks.append("The camera's clock did not keep pace with this machine's. If that lasts, set `clock: arrival`.")


def _first_frame(feed: LiveFeed, spec: SourceSpec) -> Frame:
    deadline_s = time.monotonic() + spec.timeout_s + CONNECT_S
    while (frame := feed.get(0.1)) is None:
        health = feed.health()
        if health.state is FeedState.OFFLINE or time.monotonic() > deadline_s:
            raise PulsewardError(health.detail or f"{spec.describe()}: no picture for {spec.timeout_s:g} s.")
    return frame


def _pace(times_s: list[float]) -> tuple[float, float]:
    """The frame rate, and the share of frames that were lost."""
    if len(times_s) < 2:
        return 0.0, 0.0
    steps_s = np.diff(times_s)
    steps = steps_s / np.median(steps_s)
    lost = float(np.sum(np.round(steps[steps > LONG_STEP]) - 1))
    return float(1 / steps_s.mean()), lost / (lost + len(times_s))


def _exposure(frame: Frame, left: int, top: int, right: int, bottom: int) -> tuple[float, float]:
    """A window's brightness, and the share of it that is clipped."""
    window = frame.crop(left, top, right, bottom)
    scale = 255 / np.iinfo(window.dtype).max
    green = window if frame.mono else window[..., 1]
    return float(window.mean()) * scale, float(np.mean(green >= CLIPPED_LEVEL / scale))


def _examine(frame: Frame, box: Box, layout: Layout, skips: SkippedBlocks) -> FaceReport:
    x, y, w, h = box
    middle = max(x + w // 5, 0), max(y + h // 5, 0), min(x + w - w // 5, frame.width), min(y + h - h // 5, frame.height)
    whole = max(x, 0), max(y, 0), min(x + w, frame.width), min(y + h, frame.height)
    mono = is_monochrome(frame.preview(*whole, (COLUMNS, ROWS)).reshape(-1, 3).T.astype(float))
    place = layout.zone_at(box.centre), layout.is_masked(box.centre)
    return FaceReport(box, *place, *_exposure(frame, *middle), frame.mono or mono, skips.share(*middle))


def _on_camera(report: CameraReport, frame: Frame, layout: Layout) -> Iterator[str]:
    if report.fps < ENOUGH_FPS:
        yield "The frame rate is low; aim for 15 to 30 fps. In dim light cameras slow down: add light."
    if report.lost > MANY_LOST:
        yield "Frames are being lost. Lower the picture's size, or check the cable or the network."
    faces = [(face.skipped, face.mono) for face in report.faces if not face.masked]
    if frame.bits_per_pixel and (factor := shortfall(frame.bits_per_pixel, faces)) > 1:
        mbit_s = frame.bits_per_pixel * frame.width * frame.height * report.fps / 1e6
        yield (
            f"The video is heavily compressed, which wipes out the pulse. This view has {mbit_s:.2g} Mbit/s and needs "
            f"about {float(f'{factor * mbit_s:.2g}'):g}. Raise the bit rate or lower the size, and probe again."
        )
    for name, polygon in layout.zones.items():
        across, down = zip(*polygon, strict=True)
        if min(across) >= frame.width or min(down) >= frame.height or min(max(across), max(down)) <= 0:
            yield f"Zone '{name}' lies outside the picture."


def _on_faces(report: CameraReport) -> Iterator[str]:
    faces = [face for face in report.faces if not face.masked]
    if not faces:
        yield "No face that would be measured is in view. Probe again with someone in place."
    if any(min(face.box.w, face.box.h) < SMALL_PX for face in faces):
        yield f"A face is under {SMALL_PX:g} px wide. Move the camera closer, zoom in, or raise the picture's size."
    parts: list[FaceReport | CameraReport] = [*faces] or [report]
    what = "A face" if faces else "The picture"
    if any(part.brightness < DARK for part in parts):
        yield f"{what} is dark. Add steady light, or lengthen the exposure; gain adds noise."
    if any(part.clipped > MUCH_CLIPPED or part.brightness > BRIGHT for part in parts):
        yield f"{what} is clipped, and clipped skin shows no pulse. Shorten the exposure, or lower the gain."
