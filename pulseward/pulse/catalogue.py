"""The table of methods. Only the module of the one that is asked for gets imported."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from pulseward.errors import PulsewardError, suggestion
from pulseward.pulse.parameters import parse_options
from pulseward.sources.decode.spare import Skipping

if TYPE_CHECKING:
    from pulseward.pulse.method import Method
    from pulseward.settings import Settings

METHODS = {
    "default": "default.method.Default",
    "green": "published.green.Green",
    "ica": "published.ica.Ica",
    "pca": "published.pca.Pca",
    "brightness": "published.brightness.Brightness",
    "poh": "published.poh.Poh",
    "hr-nf": "published.hr_nf.HrNf",
    "hr-mrt": "published.hr_mrt.method.HrMrt",
    "pos": "published.chrominance.Pos",
    "chrom": "published.chrominance.Chrom",
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise PulsewardError(f"Unknown method {name!r}. {suggestion(name, METHODS)}")
    module, _, attribute = METHODS[name].rpartition(".")
    found: type[Method] = getattr(import_module(f"{__package__}.{module}"), attribute)
    return found


def skipping_for(settings: Settings) -> Skipping | None:
    """What a source may leave out, with no change to the readings."""
    return Skipping() if method_class(settings.method).skips_spare else None


def build_method(settings: Settings) -> Method:
    """The method that `settings` names, with its options checked and applied."""
    method = method_class(settings.method)
    try:
        return method(**parse_options(method, settings.options))
    except PulsewardError as error:
        raise PulsewardError(f"Method '{settings.method}': {error}") from None
