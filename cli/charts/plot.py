"""The picture of `query --plot`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from pathlib import Path

from matplotlib import colormaps, rc_context
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cli.charts.series import by_subject, labels, rate_axis, spell_out, stretches
from cli.charts.timeline import Timeline
from cli.output import printable
from pulseward.errors import PulsewardError, PulsewardWarning
from storage.database import OWNER_ONLY
from storage.summary import Summary

FORMATS = ("png", "svg", "pdf")
MAX_SUBJECTS = 20  # as many as there are colours
MAX_BUCKETS = 200_000
MAX_LABEL_LENGTH = 40


def plot_rates(buckets: Iterable[Summary], every_s: float, path: Path, title: str = "") -> None:
    """Draw each subject's mean rate, with its range as a band and its gaps left empty."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise PulsewardError(f"{path}: A plot's name must end in .png, .svg or .pdf.")
    found = list(islice(buckets, MAX_BUCKETS + 1))
    if len(found) > MAX_BUCKETS:
        raise PulsewardError(f"The plot would be past {MAX_BUCKETS:,} points. Use a longer --every, or a shorter time.")
    if not found:
        raise PulsewardError("There is nothing to plot.")
    with rc_context({"text.parse_math": False}), warnings.catch_warnings():  # a $ in a name stays a $
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = rate_figure(found, every_s, title)
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags, OWNER_ONLY)) as file:
            figure.savefig(file, format=kind, dpi=110)


def rate_figure(buckets: list[Summary], every_s: float, title: str = "") -> Figure:
    subjects = by_subject(buckets)
    names = labels(subjects)
    shown = sorted(subjects, key=lambda key: -sum(each.ok_seconds for each in subjects[key]))[:MAX_SUBJECTS]
    if len(subjects) > len(shown):
        message = f"The plot shows the {len(shown)} most measured of {len(subjects)} subjects. Choose with --subject."
        warnings.warn(message, PulsewardWarning, stacklevel=1)
    runs = {key: stretches(subjects[key], every_s) for key in sorted(shown, key=lambda k: (len(names[k]), names[k]))}

    figure = Figure((11, 5), layout="constrained")
    axes = figure.add_subplot()
    legend = []
    for index, (key, own) in enumerate(runs.items()):
        colour = colormaps["tab20"](2 * index % MAX_SUBJECTS + 2 * index // MAX_SUBJECTS)  # the strong ones first
        bands = [[(p.unix_s, p.high) for p in run] + [(p.unix_s, p.low) for p in reversed(run)] for run in own]
        axes.add_collection(PolyCollection(bands, color=colour, alpha=0.2))
        axes.add_collection(LineCollection([[(p.unix_s, p.bpm) for p in run] for run in own], colors=[colour]))
        dots = [run[0] for run in own if len(run) == 1]
        axes.scatter([p.unix_s for p in dots], [p.bpm for p in dots], s=5, color=colour)
        legend.append((Line2D([], [], color=colour), names[key][:MAX_LABEL_LENGTH] + ("" if own else " (no rate)")))

    first, last = min(each.start for each in buckets), max(each.end for each in buckets)
    timeline = Timeline(first.timestamp(), last.timestamp())
    ticks = timeline.ticks()
    axes.set_xticks([unix_s for unix_s, _ in ticks], [label for _, label in ticks])
    axes.set_xlim(timeline.first_s, timeline.last_s)
    axes.set_ylim(*rate_axis(run for own in runs.values() for run in own))
    axes.set(xlabel=_time_label(first, every_s), ylabel="Heart rate (bpm)", title=printable(title))
    axes.grid(alpha=0.3)
    figure.legend([line for line, _ in legend], [label for _, label in legend], loc="outside right upper")
    return figure


def _time_label(first: datetime, every_s: float) -> str:
    averaged = f"; mean and range over {spell_out(every_s)}" if every_s > 1 else ""
    return f"Time from {first.astimezone():%Y-%m-%d %H:%M %Z}{averaged}"
