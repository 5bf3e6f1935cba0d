"""Keeps Ray from loading libraries for the sake of objects that Pulseward never gives it."""

from __future__ import annotations

from ray.util import serialization_addons


def skip_ray_serializers() -> None:
    """Actors exchange bytes. Ray would load pyarrow, pydantic and starlette in each process, to serialize theirs."""
    serialization_addons.apply = lambda _: None
