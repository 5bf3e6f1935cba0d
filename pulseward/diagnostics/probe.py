"""A short look at what a camera really delivers, with advice."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from pulseward.detectors.detector import Detector
from pulseward.errors import PulsewardError
from pulseward.frame import Frame
from pulseward.layout import Layout
from pulseward.pulse.default.estimator.causes import BRIGHT, DARK, FEW_BITS, SMALL_PX
from pulseward.records import Box
from pulseward.sources.files.opening import read_frames
from pulseward.sources.live.feed import FeedState, LiveFeed
from pulseward.sources.spec import SourceKind, SourceSpec

WATCH_S = 3.0
CONNECT_S = 5.0  # on top of the camera's own time-out
SEARCH_SIDES_PX = (1280, 320)  # the second finds faces that are too large for the first
ENOUGH_FPS = 14.5
LONG_STEP = 1.6  # an interval of this many usual ones means that a frame was lost
MANY_LOST = 0.05
CLOCKS_DIFFER = 0.15  # between the rate by timestamps and the rate of arrival
CLIPPED_LEVEL = 253  # of 255, in any channel
MUCH_CLIPPED = 0.05


@dataclass(frozen=True)
class FaceReport:
    box: Box
    zone: str | None
    masked: bool
    brightness: float  # of the middle of the face, 0 to 255
    clipped: float  # the share of it that is at the top of the scale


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
    try:
        for frame in _watch(spec, remarks):
            times_s.append(frame.time_s)
            if not samples or frame.time_s >= samples[-1].time_s + 1:
                samples.append(frame)
    except PulsewardError as error:
        return CameraReport(None, advice=(*remarks, str(error)))
    frame, boxes = max(((each, _find_faces(each, detector)) for each in samples), key=lambda pair: len(pair[1]))
    faces = tuple(_examine(frame, box, layout) for box in sorted(boxes))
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


def _find_faces(frame: Frame, detector: Detector) -> list[Box]:
    boxes: list[Box] = []
    for scale in dict.fromkeys(min(side / max(frame.width, frame.height), 1) for side in SEARCH_SIDES_PX):
        size = max(round(scale * frame.width), 1), max(round(scale * frame.height), 1)
        for face in detector.detect(frame.preview(0, 0, frame.width, frame.height, size)):
            box = Box(*(round(float(value) / scale) for value in face.box))
            inside = 0 <= box.centre[0] < frame.width and 0 <= box.centre[1] < frame.height
            if inside and not any(box.overlap(other) > 0.5 for other in boxes):
                boxes.append(box)
    return boxes


def _exposure(frame: Frame, left: int, top: int, right: int, bottom: int) -> tuple[float, float]:
    """A window's brightness, and the share of it that is clipped."""
    window = frame.crop(max(left, 0), max(top, 0), min(right, frame.width), min(bottom, frame.height))
    scale = 255 / np.iinfo(window.dtype).max
    brightest = window if frame.mono else window.max(axis=2)
    return float(window.mean()) * scale, float(np.mean(brightest >= CLIPPED_LEVEL / scale))


def _examine(frame: Frame, box: Box, layout: Layout) -> FaceReport:
    x, y, w, h = box
    exposure = _exposure(frame, x + w // 5, y + h // 5, x + w - w // 5, y + h - h // 5)
    return FaceReport(box, layout.zone_at(box.centre), layout.is_masked(box.centre), *exposure)


def _on_camera(report: CameraReport, frame: Frame, layout: Layout) -> Iterator[str]:
    if report.fps < ENOUGH_FPS:
        yield "The frame rate is low; aim for 15 to 30 fps. In dim light cameras slow down: add light."
    if report.lost > MANY_LOST:
        yield "Frames are being lost. Lower the picture's size, or check the cable or the network."
    if frame.bits_per_pixel is not None and frame.bits_per_pixel < FEW_BITS:
        yield "The video is heavily compressed, which wipes out the pulse. Raise the bit rate, or lower the size."
    for name, polygon in layout.zones.items():
        across, down = zip(*polygon, strict=True)
        if min(across) >= frame.width or min(down) >= frame.height or min(max(across), max(down)) <= 0:
            yield f"Zone '{name}' lies outside the picture."


def _on_faces(report: CameraReport) -> Iterator[str]:
    faces = [face for face in report.faces if not face.masked]
    if not faces:
        yield "No face that would be measured is in view. Probe again with someone in place."
    if any(face.box.w < SMALL_PX for face in faces):
        yield f"A face is under {SMALL_PX:g} px wide. Move the camera closer, zoom in, or raise the picture's size."
    parts: list[FaceReport | CameraReport] = [*faces] or [report]
    what = "A face" if faces else "The picture"
    if any(part.brightness < DARK for part in parts):
        yield f"{what} is dark. Add steady light, or lengthen the exposure; gain adds noise."
    if any(part.clipped > MUCH_CLIPPED or part.brightness > BRIGHT for part in parts):
        yield f"{what} is clipped, and clipped skin shows no pulse. Shorten the exposure, or lower the gain."
