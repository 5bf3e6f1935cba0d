"""Draws a camera's faults. The numbers in here are proportions of a picture, not thresholds."""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING

import cv2
import numpy as np

from pulseward.simulation.timelines import Wander

if TYPE_CHECKING:
    from pulseward.frame import Pixels
    from pulseward.simulation.faults import Fault

FONT = cv2.FONT_HERSHEY_SIMPLEX
SUBPIXEL_BITS = 4


def spoil_light(picture: Pixels, fault: Fault, time_s: float, seed: int) -> Pixels:
    """What happens before the sensor, which then adds its noise. `picture` is RGB in floats."""
    height, dice = len(picture), np.random.default_rng(seed)
    match fault.kind:
        case "dark":
            return picture * np.float32(0.02 / fault.strength)
        case "hunting":
            return picture * np.float32(1 + 0.1 * fault.strength * math.sin(math.tau * time_s / fault.period_s))
        case "covered":
            glow = dice.uniform(25, 90) * dice.uniform(0.8, 1.2, (3, 4, 1)) * (1.2, 1, 0.8)
            return cv2.resize(glow.astype(np.float32), picture.shape[1::-1], interpolation=cv2.INTER_CUBIC)
        case "knocked":
            way, far = dice.uniform(0, math.tau), 0.15 * height * fault.strength
            return _moved(picture, far * math.cos(way), far * math.sin(way), dice.uniform(-5, 5) * fault.strength)
        case "shake":
            right, down = (Wander(0.005 * height * fault.strength, (0.5, 4), seed=seed + i)(time_s) for i in (0, 1))
            return _moved(picture, right, down, 0)
        case "cobweb" | "dust" | "moth":
            veil = cv2.GaussianBlur(_near_lens(picture, fault, time_s, seed), (0, 0), height / 160)
            opacity = np.minimum(veil * np.float32(fault.strength / 255), 1)
            return cv2.blendLinear(np.full_like(picture, 235), picture, opacity, 1 - opacity)
    return picture


def spoil_signal(pixels: Pixels, fault: Fault, time_s: float, seed: int) -> None:
    """What happens after the sensor, in place."""
    height, white = len(pixels), np.iinfo(pixels.dtype).max
    if fault.kind == "blank":
        pixels[:] = white // 5
        _write(pixels, "NO SIGNAL", 0.35, 0.52)
    elif fault.kind == "clock":
        _write(pixels, time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(time_s)), 0.02, 0.07)
    elif fault.kind == "smear":
        burst, into_s = divmod(time_s, fault.period_s)
        dice = np.random.default_rng([seed, abs(int(burst))])
        start_s, row = dice.uniform(0, fault.period_s / 2), round(dice.uniform(0.1, 0.8) * height)
        if start_s <= into_s < start_s + fault.strength:
            pixels[row:] = pixels[row]


def _moved(picture: Pixels, right: float, down: float, degrees: float) -> Pixels:
    height, width = picture.shape[:2]
    move = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1) + np.array([[0, 0, right], [0, 0, down]])
    return cv2.warpAffine(picture, move, (width, height), borderMode=cv2.BORDER_REFLECT)


def _near_lens(picture: Pixels, fault: Fault, time_s: float, seed: int) -> Pixels:
    """How much the thing hides of each pixel, from 0 to 255."""
    (height, width), dice = picture.shape[:2], np.random.default_rng(seed)
    veil, size = np.zeros((height, width), np.uint8), np.array([width, height])

    def stroke(start: Pixels, end: Pixels, thickness: float, opacity: int) -> None:
        ends = (np.array([start, end]) * size * 2**SUBPIXEL_BITS).astype(int).tolist()
        cv2.line(veil, ends[0], ends[1], opacity, max(round(thickness * height), 1), cv2.LINE_AA, SUBPIXEL_BITS)

    if fault.kind == "cobweb":
        sway = 0.025 * math.sin(math.tau * time_s / fault.period_s) + Wander(0.008, (0.2, 1), seed=seed)(time_s)
        hub = dice.uniform(0.3, 0.7, 2) + sway * np.array([1, 0.4])
        for way in dice.uniform(0, math.tau, 5):
            stroke(hub, 0.5 + 0.8 * np.array([math.cos(way), math.sin(way)]), 0.008, 130)
    elif fault.kind == "dust":
        for start, drift in zip(dice.random((10, 2)), dice.normal(0, 0.08, (10, 2)), strict=True):
            mote = (start + drift * time_s) % 1.2 - 0.1
            stroke(mote, mote + 0.15 * drift, 0.025, 120)
    else:
        moth = np.array([Wander(0.3, (0.1, 0.9), mean=0.5, seed=seed + i)(time_s) for i in (0, 1)])
        wing = 0.03 * np.array([math.cos(47 * time_s), math.sin(47 * time_s)])
        stroke(moth - wing, moth + wing, 0.05, 240)
    return veil


def _write(pixels: Pixels, text: str, left: float, bottom: float) -> None:
    height, width = pixels.shape[:2]
    letters = np.zeros((height, width), np.uint8)
    cv2.putText(
        letters, text, (round(left * width), round(bottom * height)), FONT, height / 600, 255, height // 360 + 1
    )
    pixels[letters > 127] = np.iinfo(pixels.dtype).max
