"""Colours, as red, green and blue."""

from __future__ import annotations

from typing import TypeAlias

from pulseward.errors import PulsewardError, suggestion

Colour: TypeAlias = tuple[float, float, float]

SKINS: dict[str, Colour] = {"light": (222, 176, 152), "medium": (178, 126, 94), "dark": (104, 70, 52)}


def skin_colour(skin: str | Colour) -> Colour:
    return SKINS[skin] if isinstance(skin, str) else skin


def check_skin(skin: str | Colour) -> None:
    if isinstance(skin, str) and skin not in SKINS:
        raise PulsewardError(f"Unknown skin '{skin}'. {suggestion(skin, SKINS)}")
