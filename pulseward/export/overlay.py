"""Draws on a frame: bodies, zones, and a subject's box, rate, pulse wave and micro-regions. Colours are BGR."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import cv2
import numpy as np

from pulseward.export.waveform import EDGE_S
from pulseward.layout import Polygon
from pulseward.records import Presence, Reading, Status
from pulseward.vitals import BREATHING_RATE

if TYPE_CHECKING:
    from pulseward.frame import Pixels
    from pulseward.records import Floats

MEASURED, WITHHELD, TEXT = (110, 220, 90), (60, 190, 255), (255, 255, 255)
KEPT, LEFT_OUT = (255, 150, 0), (70, 70, 240)  # blue and red, which the colour-blind can tell apart
BODY = 255, 90, 255
TINT = 0.35
WAVE_S = 4.0
WAVE_RANGE_SIGMAS = 2.5
FONT, FONT_SCALE, LINE_PX, MARGIN_PX = cv2.FONT_HERSHEY_SIMPLEX, 0.45, 17, 4
PANEL_WIDTH_PX, WAVE_HEIGHT_PX = 124, 30
SHIFT = 4  # bits of a pixel's fraction in OpenCV's points


def draw_subject(picture: Pixels, scale: float, time_s: float, before: Reading, after: Reading) -> None:
    """Draw a subject at a time between two of their readings. `scale` takes the readings' pixels to the picture's.

    The rate is the earlier reading's, as a live viewer would have had it. Places move evenly from one to the other.
    """
    share = (time_s - before.time_s) / (after.time_s - before.time_s) if after is not before else 0.0
    x, y, w, h = scale * _between(np.array(before.box), np.array(after.box), share)
    if after.regions is not None:
        corners = after.regions.corners
        if before.regions is not None and before.regions.corners.shape == corners.shape:
            corners = _between(before.regions.corners, corners, share)
        _draw_regions(picture, scale * corners, after.regions.kept)
    colour = MEASURED if before.status is Status.OK else WITHHELD
    cv2.rectangle(picture, (round(x), round(y)), (round(x + w), round(y + h)), colour, 2)

    lines = 2 if before.breaths_pm is None else 3
    height = lines * LINE_PX + WAVE_HEIGHT_PX + 2 * MARGIN_PX
    left = max(min(round(x + (w - PANEL_WIDTH_PX) / 2), picture.shape[1] - PANEL_WIDTH_PX), 0)
    below, above = round(y + h) + MARGIN_PX, round(y) - MARGIN_PX - height
    top = above if below + height > picture.shape[0] and above >= 0 else max(min(below, picture.shape[0] - height), 0)
    panel = picture[top : top + height, left : left + PANEL_WIDTH_PX]
    panel //= 4
    rate = before.status.value if before.bpm is None else f"{before.bpm:.0f} bpm  {before.confidence:.0%}"
    _write(panel, before.subject, MARGIN_PX, LINE_PX - 2, TEXT)
    _write(panel, rate, MARGIN_PX, 2 * LINE_PX - 2, colour)
    if before.breaths_pm is not None:
        _write(panel, f"{before.breaths_pm:.0f} {BREATHING_RATE.unit}", MARGIN_PX, 3 * LINE_PX - 2, MEASURED)
    if (wave := after.waveform) is not None and len(wave.samples) > 1 and (spread := np.std(wave.samples)) > 0:
        end_s = wave.end_s - EDGE_S - max(after.time_s - time_s, 0)
        wave_s = wave.end_s + np.arange(1 - len(wave.samples), 1) / wave.rate_hz
        columns = np.arange(MARGIN_PX, PANEL_WIDTH_PX - MARGIN_PX)
        values = np.interp(np.linspace(end_s - WAVE_S, end_s, len(columns)), wave_s, wave.samples)
        heights = np.clip((values - np.mean(wave.samples)) / (WAVE_RANGE_SIGMAS * spread), -1, 1)
        rows = height - MARGIN_PX - (1 + heights) * WAVE_HEIGHT_PX / 2
        cv2.polylines(panel, [_points(np.column_stack([columns, rows]))], False, colour, 1, cv2.LINE_AA, SHIFT)


def draw_bodies(picture: Pixels, scale: float, outlines: Iterable[Floats]) -> None:
    cv2.polylines(picture, [_points(scale * outline) for outline in outlines], True, BODY, 1, cv2.LINE_AA, SHIFT)


def draw_zone(picture: Pixels, scale: float, name: str, zone: Polygon, presence: Presence) -> None:
    corners = scale * np.array(zone, float)
    colour = {Presence.OCCUPIED: MEASURED, Presence.EMPTY: TEXT, Presence.UNKNOWN: WITHHELD}[presence]
    cv2.polylines(picture, [_points(corners)], True, colour, 1, cv2.LINE_AA, SHIFT)
    left, top = np.maximum(corners.min(axis=0), (0, LINE_PX + MARGIN_PX)).astype(int).tolist()
    text = f"{name}: {presence}"
    width = cv2.getTextSize(text, FONT, FONT_SCALE, 1)[0][0] + 2 * MARGIN_PX
    picture[top : top + LINE_PX + MARGIN_PX, left : left + width] //= 4
    _write(picture, text, left + MARGIN_PX, top + LINE_PX - 2, colour)


def draw_caption(picture: Pixels, time_s: float, with_regions: bool) -> None:
    """The time and, where micro-regions are shown, their key."""
    parts = [(f"{time_s:.1f} s", TEXT), *([("regions kept", KEPT), ("left out", LEFT_OUT)] if with_regions else [])]
    widths = [cv2.getTextSize(text, FONT, FONT_SCALE, 1)[0][0] + 3 * MARGIN_PX for text, _ in parts]
    picture[: LINE_PX + MARGIN_PX, : sum(widths)] //= 4
    for index, (text, colour) in enumerate(parts):
        _write(picture, text, MARGIN_PX + sum(widths[:index]), LINE_PX - 2, colour)


def _draw_regions(picture: Pixels, corners: Floats, kept: tuple[bool, ...]) -> None:
    left, top = np.maximum(corners.min(axis=(0, 1)), 0).astype(int)
    right, bottom = np.maximum(corners.max(axis=(0, 1)) + 2, 0).astype(int)
    window = picture[top:bottom, left:right]
    if not window.size:
        return
    tinted, outlines = window.copy(), _points(corners - (left, top))
    for outline, is_kept in zip(outlines, kept, strict=True):
        cv2.fillConvexPoly(tinted, outline, KEPT if is_kept else LEFT_OUT, cv2.LINE_8, SHIFT)
    cv2.polylines(tinted, list(outlines), True, (0, 0, 0), 1, cv2.LINE_AA, SHIFT)
    window[:] = cv2.addWeighted(tinted, TINT, window, 1 - TINT, 0)


def _write(picture: Pixels, text: str, x: int, y: int, colour: tuple[int, int, int]) -> None:
    cv2.putText(picture, text, (x, y), FONT, FONT_SCALE, colour, 1, cv2.LINE_AA)


def _between(first: Floats, second: Floats, share: float) -> Floats:
    return first + share * (second - first)


def _points(places: Floats) -> Pixels:
    return np.rint(places * (1 << SHIFT)).astype(np.int32)
