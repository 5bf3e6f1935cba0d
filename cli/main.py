"""The `pulseward` command: its table of commands, and how faults reach the user."""

from __future__ import annotations

import atexit
import gc
import io
import logging
import os
import sys
import warnings
from importlib import import_module

import typer

from cli.logs import priority, start_log
from pulseward.errors import PulsewardError, PulsewardWarning

# Each is a module of `cli.commands` with a `command`: a function, or a `typer.Typer` of sub-commands.
# Those modules import nothing heavy at the top, so that `--help` answers at once.
COMMANDS = (
    "demo",
    "run",
    "replay",
    "analyze",
    "watch",
    "serve",
    "query",
    "sessions",
    "alerts",
    "report",
    "forget",
    "user",
    "token",
    "check",
    "test-alert",
    "example",
    "cameras",
    "record",
    "methods",
    "evaluate",
    "cluster",
)
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pulseward {version('pulseward')}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Contactless heart rate of everyone in view of many cameras. Not a medical device."""


def build_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name in names:
        command = import_module(f"cli.commands.{name.replace('-', '_')}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _plain_warnings() -> None:
    usual = warnings.formatwarning

    def describe(message: Warning | str, category: type[Warning], *rest: object, **more: object) -> str:
        if issubclass(category, PulsewardWarning):
            return f"{priority(logging.WARNING)}warning: {message}\n"
        return usual(message, category, *rest, **more)  # type: ignore[arg-type]

    warnings.formatwarning = describe


def _fail(message: str) -> None:
    sys.exit(f"{priority(logging.ERROR)}error: {message}")


def main() -> None:
    atexit.register(gc.freeze)  # a last search of every module for garbage takes a fifth of a short command
    for variable in ONE_THREAD:
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale lacks is no reason to stop
    _plain_warnings()
    start_log()
    asked = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    try:
        build_app(asked or COMMANDS)(prog_name="pulseward")
    except PulsewardError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
