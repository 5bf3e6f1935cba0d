"""`pulseward methods`: the ways to measure, their parameters, and HR-NF's mixture for a camera."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from cli import options
from cli.output import Format, FormatOption, Row, write_rows
from pulseward.errors import PulsewardError
from pulseward.settings import Settings

METHOD_COLUMNS = ("method", "detector", "span_s", "summary")
PARAMETER_COLUMNS = ("parameter", "default", "takes", "description")
TEXT_COLUMNS = 100  # the widest that a table's descriptions are wrapped to


def command(
    name: Annotated[str | None, typer.Argument(metavar="[METHOD]", help="List this method's parameters.")] = None,
    output_format: FormatOption = Format.TABLE,
    recordings: Annotated[
        list[Path] | None,
        typer.Option(
            "--calibrate",
            metavar="VIDEO",
            help="Find hr-nf's or hr-mrt's mixture for the camera that recorded this. Repeat it for more people.",
        ),
    ] = None,
    assignments: options.SetOption = None,
    detector: options.DetectorOption = None,
    detector_model: options.DetectorModelOption = None,
) -> None:
    """List the methods or one method's parameters, or calibrate a method for a camera."""
    if recordings:
        settings = options.chosen_settings(name or "hr-nf", assignments, None, detector, detector_model)
        _calibrate(recordings, settings, output_format)
    elif assignments or detector or detector_model:
        raise PulsewardError("Here --set, --detector and --detector-model apply only to --calibrate.")
    elif output_format is not Format.TABLE:
        write_rows(
            _parameters(name) if name else _methods(), PARAMETER_COLUMNS if name else METHOD_COLUMNS, output_format
        )
    elif name:
        for row in _parameters(name):
            _print_entry(
                f"{row['parameter']} = {_as_typed(row['default'])}", f"{row['description']} Takes {row['takes']}."
            )
        print("Change one with --set NAME=VALUE, or under `options` in a config.", file=sys.stderr)
    else:
        for row in _methods():
            _print_entry(f"{row['method']} ({row['detector']}, {row['span_s']:g} s)", str(row["summary"]))
        print("In brackets: the detector and the window. `pulseward methods NAME` lists parameters.", file=sys.stderr)


def _methods() -> Iterator[Row]:
    from pulseward.pulse.catalogue import METHODS, method_class

    for name in METHODS:
        method = method_class(name)()
        yield dict(zip(METHOD_COLUMNS, (name, method.detector, round(method.span_s, 1), method.summary), strict=True))


def _parameters(name: str) -> Iterator[Row]:
    from pulseward.pulse.catalogue import method_class
    from pulseward.pulse.parameters import parameters_of

    for entry in parameters_of(method_class(name)).values():
        default = list(entry.default) if isinstance(entry.default, tuple) else entry.default
        yield dict(zip(PARAMETER_COLUMNS, (entry.name, default, entry.allowed, entry.description), strict=True))


def _calibrate(recordings: list[Path], settings: Settings, output_format: Format) -> None:
    from pulseward.diagnostics.calibration import calibrate
    from pulseward.sources.files.opening import read_frames

    found = calibrate([read_frames(path) for path in recordings], settings)
    mixture = list(found.mixture)
    if output_format is Format.TABLE:
        print(f"mixture={_as_typed(mixture)}")
        print(
            f"{found.agreeing} of {found.windows} windows agree on it. Give that line to --set, "
            f"or put `mixture: {mixture}` under `options` in a config.",
            file=sys.stderr,
        )
    else:
        row = {"mixture": mixture, "windows": found.windows, "agreeing": found.agreeing}
        write_rows([row], list(row), output_format)


def _as_typed(value: object) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, list):
        return ",".join(map(_as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _print_entry(heading: str, text: str) -> None:
    import shutil
    import textwrap

    width = min(shutil.get_terminal_size().columns, TEXT_COLUMNS)
    print(heading, textwrap.fill(text.strip(), width, initial_indent="    ", subsequent_indent="    "), sep="\n")
