"""`pulseward demo`: simulated cameras through the real actors."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from cli import options
from cli.commands.serve import PortOption, web_config
from cli.running import SecondsOption, run_with_table, web_view

if TYPE_CHECKING:
    from storage.records import Snapshot

WEB_ALERTS = {"fast": {"when": "above", "bpm": 100}}  # so that there is one to acknowledge


def command(
    seconds: SecondsOption = None,
    # Not PULSEWARD_DB: drawn people must not end up in a site's real database unasked.
    db: Annotated[str, typer.Option("--db", metavar="URL", help="A database's URL, or a SQLite file.")] = "readings.db",
    web: Annotated[bool, typer.Option("--web", help="Also serve the web view, and print a one-time link.")] = False,
    port: PortOption = None,
    method: options.MethodOption = None,
    assignments: options.SetOption = None,
    min_confidence: options.MinConfidenceOption = None,
    detector: options.DetectorOption = None,
    detector_model: options.DetectorModelOption = None,
) -> None:
    """Measure drawn people in two simulated cameras, beside their true rates. One is in bed, one in both."""
    from cluster.config import Config
    from cluster.running.plan import PlayedCamera, RunPlan, check_detector, checked_seconds
    from pulseward.layout import Layout
    from pulseward.pulse.catalogue import build_method
    from pulseward.simulation import demo_scenes

    settings = options.chosen_settings(method, assignments, min_confidence, detector, detector_model)
    check_detector(settings)
    scenes, span_s = demo_scenes(), build_method(settings).span_s

    def with_truth(snapshot: Snapshot) -> Snapshot:
        rates = {
            each.subject: scenes[each.camera].true_bpm(each.box, each.time_s, span_s) for each in snapshot.readings
        }
        breaths = {
            each.subject: {"breaths_pm": rate}
            for each in snapshot.readings
            if (rate := scenes[each.camera].true_breaths_pm(each.box, each.time_s))
        }
        true_bpm = {subject: bpm for subject, bpm in rates.items() if bpm is not None}
        return replace(snapshot, true_bpm=true_bpm, true_values=breaths)

    cameras = {}
    for name, scene in scenes.items():
        beds = [person.bed for person in scene.people if person.bed]
        zones = {f"bed-{number}": bed.head_end for number, bed in enumerate(beds, 1)}
        cameras[name] = PlayedCamera(scene.frames, Layout(zones))
    served = web_config(port) if web or port is not None else None
    config = Config.model_validate({"alerts": WEB_ALERTS} if served else {})
    plan = RunPlan("demo", config, settings, db, played=cameras, until_s=checked_seconds(seconds))
    with web_view(served, db, with_link=True):
        run_with_table(plan, "Pulseward demo: simulated people", with_truth)
