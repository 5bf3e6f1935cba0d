"""`pulseward evaluate`: methods against a reference sensor."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import options
from cli.output import Format, FormatOption, counted, printable, write_rows
from pulseward.errors import PulsewardError
from pulseward.pulse.catalogue import METHODS
from pulseward.settings import Settings
from pulseward.vitals import BREATHING_RATE, HEART_RATE, VARIABILITY

if TYPE_CHECKING:
    from pulseward.evaluation.comparison import Comparison, Outcome
    from pulseward.evaluation.recordings import Recording

COMPARED = (HEART_RATE, BREATHING_RATE, *VARIABILITY)


def command(
    footage: Annotated[
        Path, typer.Argument(help="A video or a folder of pictures; or a data set in UBFC-rPPG's or PURE's layout.")
    ],
    reference: Annotated[Path | None, typer.Option(help="The sensor's rates or waveform. Not for a data set.")] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", help="A method, or `all`. Give it again to compare several.")
    ] = None,
    offset: Annotated[float, typer.Option(help="Seconds by which the sensor started after the video.")] = 0.0,
    reference_column: Annotated[str | None, typer.Option(help="The reference's column to use.")] = None,
    reference_hz: Annotated[float | None, typer.Option(help="Samples a second of a reference without times.")] = None,
    face: Annotated[str | None, typer.Option(metavar="X,Y", help="A pixel on the face that wears the sensor.")] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second, in place of the footage's own times.")] = None,
    output_format: FormatOption = Format.TABLE,
    each_second: Annotated[bool, typer.Option("--each-second", help="Print the pairs of rates, not figures.")] = False,
    plots: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Save plots in this folder.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Recordings at a time, up to one for each core. 1 uses no Ray.")
    ] = None,
    assignments: options.SetOption = None,
    min_confidence: options.MinConfidenceOption = None,
    detector: options.DetectorOption = None,
    detector_model: options.DetectorModelOption = None,
    vital: Annotated[
        str, typer.Option(metavar="NAME", help="What to compare: heart, breathing, rmssd or sdnn.")
    ] = "heart",
) -> None:
    """Compare methods with a reference sensor, on one recording or a data set."""
    from cluster.evaluating import evaluate_all
    from pulseward.evaluation import results
    from pulseward.evaluation.comparison import Trial
    from pulseward.evaluation.recordings import Recording, find_recordings
    from pulseward.evaluation.references.reader import ReferenceOptions

    sign = options.chosen_vital(vital)
    if sign not in COMPARED:
        raise PulsewardError(f"--vital takes {' or '.join(each.name for each in COMPARED)}, not '{vital}'.")
    names = _method_names(methods)
    chosen = [
        options.chosen_settings(name, _own(assignments, name, names), min_confidence, detector, detector_model)
        for name in names
    ]
    trial = Trial(chosen, ReferenceOptions(reference_column, reference_hz, offset, vital=sign), fps, _point(face))
    recordings = [Recording(footage.resolve().stem, footage, reference)] if reference else find_recordings(footage)
    if plots:
        plots.mkdir(parents=True, exist_ok=True)
    with closing(evaluate_all(trial, recordings, workers)) as outcomes:
        comparisons = _gather(recordings, outcomes)
    if comparisons and each_second:
        write_rows(results.second_rows(comparisons), results.second_columns(sign), output_format)
    elif comparisons:
        write_rows(results.summary_rows(comparisons), results.SUMMARY_COLUMNS, output_format)
    if comparisons and plots:
        from pulseward.evaluation.plots import save_plots

        _say(f"Saved {counted(len(save_plots(comparisons, plots)), 'plot')} in {plots}.")
    if failed := len(recordings) - len(comparisons) // len(names):
        raise PulsewardError(f"{failed} of {len(recordings)} recordings could not be evaluated, and are left out.")
    if not any(len(comparison.times_s) for comparison in comparisons):
        raise PulsewardError("No second has both a whole window of footage and a reference.")


def _method_names(methods: list[str] | None) -> list[str]:
    asked = [name.strip().lower() for names in methods or [Settings().method] for name in names.split(",")]
    return list(dict.fromkeys(each for name in asked for each in (METHODS if name == "all" else [name])))


def _own(assignments: list[str] | None, method: str, methods: Sequence[str]) -> list[str]:
    """The assignments that hold for `method`: `poh.window_s=20` holds for one, and `window_s=20` for all."""
    others = tuple(f"{name}." for name in methods if name != method)
    return [each.removeprefix(f"{method}.") for each in assignments or () if not each.startswith(others)]


def _point(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise PulsewardError(f"--face takes a pixel as X,Y, such as 320,240, not {text!r}.")
    return x, y


def _gather(recordings: Sequence[Recording], outcomes: Iterable[Outcome]) -> list[Comparison]:
    comparisons: list[Comparison] = []
    for done, (recording, outcome) in enumerate(zip(recordings, outcomes, strict=True), 1):
        if len(recordings) > 1:
            _say(f"[{done}/{len(recordings)}] {recording.name}")
        for warning in outcome.warnings:
            _say(f"warning: {warning}")
        if outcome.error and len(recordings) == 1:
            raise PulsewardError(printable(outcome.error))
        if outcome.error:
            _say(f"error: {outcome.error}")
        comparisons += outcome.comparisons
    return comparisons


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr)
