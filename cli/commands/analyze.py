"""`pulseward analyze`: the engine on one file, without Ray."""

from __future__ import annotations

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

from cli import options
from pulseward.records import COLUMNS


def command(
    video: Annotated[Path, typer.Argument(help="A video file, or a folder of numbered pictures.")],
    output_format: Annotated[str, typer.Option("--format")] = "csv",
    method: options.MethodOption = None,
    assignments: options.SetOption = None,
    min_confidence: options.MinConfidenceOption = None,
    detector: options.DetectorOption = None,
    detector_model: options.DetectorModelOption = None,
) -> None:
    """Measure every face in a file."""
    from pulseward.engine import analyze

    settings = options.chosen_settings(method, assignments, min_confidence, detector, detector_model)
    writer = csv.DictWriter(sys.stdout, COLUMNS)
    writer.writeheader()
    writer.writerows(reading.row() for reading in analyze(video, settings))
