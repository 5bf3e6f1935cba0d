"""The table of methods."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from pulseward.errors import PulsewardError, suggestion

if TYPE_CHECKING:
    from pulseward.pulse.method import Method
    from pulseward.settings import Settings

METHODS = {
    "default": "default.Default",
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise PulsewardError(f"Unknown method '{name}'. {suggestion(name, METHODS)}")
    module, _, attribute = METHODS[name].partition(".")
    found: type[Method] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return found


def build_method(settings: Settings) -> Method:
    """The method that `settings` names, with its options applied."""
    return method_class(settings.method)(**settings.options)
