"""The options that choose how to measure, shared by the commands that measure."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pulseward.errors import PulsewardError
from pulseward.settings import Settings
from pulseward.vitals import VITALS, Vital, vital_named

MethodOption = Annotated[str | None, typer.Option("--method", help="How to measure; see `pulseward methods`.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter of the method.")
]
MinConfidenceOption = Annotated[
    float | None, typer.Option("--min-confidence", help="Withhold rates that are less certain than this, 0 to 1.")
]
DetectorOption = Annotated[str | None, typer.Option("--detector", help="The face detector: yunet, haar or yolo.")]
DetectorModelOption = Annotated[Path | None, typer.Option("--detector-model", help="The detector's model file.")]


def chosen_vital(text: str) -> Vital:
    """By its name, its column, or the first word of its name."""
    name = text.strip().lower().replace("-", "_").replace(" ", "_")
    return next((vital for vital in VITALS if name == vital.name.partition("_")[0]), None) or vital_named(name)


def chosen_settings(
    method: str | None,
    assignments: list[str] | None,
    min_confidence: float | None,
    detector: str | None,
    detector_model: Path | None,
    base: Settings | None = None,
) -> Settings:
    """`base` with the flags laid over it, checked. Choosing another method drops the old method's options."""
    from pulseward.pulse.catalogue import build_method

    base = base or Settings()
    options = dict(base.options) if method in (None, base.method) else {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals:
            raise PulsewardError(f"--set takes NAME=VALUE, not '{assignment}'.")
        options[name.strip()] = value.strip()
    settings = replace(
        base,
        method=method or base.method,
        options=options,
        min_confidence=base.min_confidence if min_confidence is None else min_confidence,
        detector=detector or base.detector,
        detector_model=str(detector_model.resolve()) if detector_model else base.detector_model,
    )
    build_method(settings)
    return settings
