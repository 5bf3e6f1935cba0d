"""`pulseward replay`: files or a recording through the same actors as a live run."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import options
from cli.output import Format, write_rows
from cli.running import say, sum_up
from pulseward.errors import PulsewardError
from pulseward.vitals import HEART_RATE, VITALS

if TYPE_CHECKING:
    from cluster.running.plan import RunPlan
    from cluster.running.totals import RunTotals

COLUMNS = ("subject", "seconds", "with_rate", "mean_bpm", "min_bpm", "max_bpm")
OTHER_MEANS = {f"mean_{vital.column}": vital for vital in VITALS[1:] if vital.averaged}
INTERRUPTED = 130


def command(
    videos: Annotated[
        list[Path], typer.Argument(metavar="VIDEO...", help="Videos or folders of pictures; or one recording.")
    ],
    db: Annotated[
        str | None,
        typer.Option("--db", metavar="URL", help="Default: the config's database, PULSEWARD_DB, or readings.db."),
    ] = None,
    speed: Annotated[float | None, typer.Option(help="1 is real time. Default: as fast as possible.")] = None,
    from_s: Annotated[float | None, typer.Option("--from", metavar="SECONDS", help="Begin at this time.")] = None,
    to_s: Annotated[float | None, typer.Option("--to", metavar="SECONDS", help="End at this time.")] = None,
    offsets: Annotated[
        list[str] | None,
        typer.Option("--offset", metavar="NAME=SECONDS", help="When a file starts on the shared clock."),
    ] = None,
    fps: Annotated[float | None, typer.Option(help="Replaces the files' own times.")] = None,
    config_file: Annotated[
        Path | None, typer.Option("--config", metavar="CONFIG", help="Take alert rules, zones and settings from this.")
    ] = None,
    send_alerts: Annotated[
        bool, typer.Option("--send-alerts", help="Send alerts to the config's receivers, and not only store them.")
    ] = False,
    method: options.MethodOption = None,
    assignments: options.SetOption = None,
    min_confidence: options.MinConfidenceOption = None,
    detector: options.DetectorOption = None,
    detector_model: options.DetectorModelOption = None,
) -> None:
    """Measure files as cameras on one clock, or a recording, and store the readings."""
    from cluster.config import Config, load_config
    from cluster.running import replaying
    from cluster.running.plan import RunPlan, check_detector

    config = load_config(config_file, with_cameras=False) if config_file else Config.model_validate({})
    if send_alerts and not (config.webhook or config.mqtt):
        raise PulsewardError("--send-alerts needs a --config that has a webhook or an MQTT broker.")
    recording = replaying.find_recording(videos)
    if recording and (offsets or fps is not None):
        raise PulsewardError("--offset and --fps are for loose files. A recording keeps its own times.")
    base = replaying.base_settings(config, recording)
    settings = options.chosen_settings(method, assignments, min_confidence, detector, detector_model, base)
    check_detector(settings)
    if db is None:
        db = config.database if config_file else os.environ.get("PULSEWARD_DB") or config.database
    plan = RunPlan("replay", config, settings, db, send=send_alerts)
    if recording:
        plan = replaying.with_recording(plan, recording)
    else:
        plan = replaying.with_files(plan, videos, offsets or (), fps)
    totals = _play(replaying.with_part(plan, from_s, to_s, speed))
    _summarise(db, totals)
    sum_up(totals)
    if totals.stopped:
        raise typer.Exit(INTERRUPTED)


def _play(plan: RunPlan) -> RunTotals:
    from rich.console import Console
    from rich.progress import Progress

    from cluster.run import carry_out

    end_s = min(plan.length_s or math.inf, plan.until_s)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, refresh_per_second=2, disable=not console.is_terminal) as bar:
        task = bar.add_task("Replaying", total=end_s - plan.from_s if math.isfinite(end_s) else None)
        return carry_out(plan, lambda snapshot: bar.update(task, completed=snapshot.second - plan.from_s))


def _summarise(db: str, totals: RunTotals) -> None:
    from storage.database import open_database
    from storage.reading.queries import summaries
    from storage.reading.selection import Selection
    from storage.writing.sessions import find_session

    if totals.session is None:
        return
    if not totals.readings:
        say(
            "No reading: no face was found." if totals.seconds else "No reading: there is less than a second of frames."
        )
        return
    with open_database(db) as database:
        found = summaries(database, Selection(find_session(database, totals.session)))
    others = {name: vital for name, vital in OTHER_MEANS.items() if any(each.of(vital).seconds for each in found)}
    rows = (
        dict(zip(COLUMNS, (each.subject, each.seconds, *each.of(HEART_RATE)), strict=True))
        | {name: each.of(vital).mean for name, vital in others.items()}
        for each in found
    )
    write_rows(rows, (*COLUMNS, *others), Format.TABLE)
    if not totals.rates:
        say("No subject had a rate. `pulseward query` gives the reason for each second.")
