"""`pulseward run`: measure a config's cameras, live."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cli import options
from cli.running import SecondsOption, run_with_table, web_view


def command(
    config_file: Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.", show_default=False)],
    seconds: SecondsOption = None,
    db: Annotated[str | None, typer.Option("--db", metavar="URL", help="Replaces the config's database.")] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save every camera losslessly, for `replay`.")
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Use this Ray cluster; 'auto' is the one that this machine is in."),
    ] = None,
    method: options.MethodOption = None,
    assignments: options.SetOption = None,
    min_confidence: options.MinConfidenceOption = None,
    detector: options.DetectorOption = None,
    detector_model: options.DetectorModelOption = None,
) -> None:
    """Measure everyone in view of a config's cameras, store the readings, and show them live."""
    from cluster.config import load_config
    from cluster.running.plan import live_plan

    config = load_config(config_file)
    settings = options.chosen_settings(method, assignments, min_confidence, detector, detector_model, config.settings())
    plan = live_plan(config, settings, config.database if db is None else db, seconds, address, record)
    with web_view(config.web, plan.database):
        run_with_table(plan, f"Pulseward: {config_file.name}")
