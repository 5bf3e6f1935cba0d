"""The picture of `query --plot`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path

from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cli.charts.series import by_subject, labels, measured_vitals, rate_axis, spell_out, stretches
from cli.charts.timeline import Timeline
from cli.output import printable
from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.vitals import Vital
from storage.database import OWNER_ONLY
from storage.reading.summary import Summary

FORMATS = ("png", "svg", "pdf")
MAX_SUBJECTS = 20  # as many as there are colours
MAX_BUCKETS = 200_000
MAX_LABEL_LENGTH = 40

Colour = tuple[float, float, float, float]


def plot_rates(
    buckets: Iterable[Summary], every_s: float, path: Path, title: str = "", vitals: Sequence[Vital] = ()
) -> None:
    """Draw each subject's means, with their range as a band and gaps left empty. By default, of every measured sign."""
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
        figure = rate_figure(found, every_s, title, vitals)
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags, OWNER_ONLY)) as file:
            figure.savefig(file, format=kind, dpi=110)


def rate_figure(buckets: list[Summary], every_s: float, title: str = "", vitals: Sequence[Vital] = ()) -> Figure:
    subjects = by_subject(buckets)
    names = labels(subjects)
    shown = sorted(subjects, key=lambda key: -sum(each.ok_seconds for each in subjects[key]))[:MAX_SUBJECTS]
    if len(subjects) > len(shown):
        message = f"The plot shows the {len(shown)} most measured of {len(subjects)} subjects. Choose with --subject."
        warnings.warn(message, PulsewardWarning, stacklevel=1)
    shown.sort(key=lambda key: (len(names[key]), names[key]))
    # The strong colours come first.
    colours = [colormaps["tab20"](2 * at % MAX_SUBJECTS + 2 * at // MAX_SUBJECTS) for at in range(len(shown))]
    series = {colour: subjects[key] for colour, key in zip(colours, shown, strict=True)}
    vitals = [vital for vital in vitals or measured_vitals(buckets) if vital.averaged or vital.words]

    heights = [3 if at == 0 else 0.8 if vital.words else 1.5 for at, vital in enumerate(vitals)]
    figure = Figure((11, 2 + sum(heights)), layout="constrained")
    panels = figure.subplots(len(vitals), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, vital in zip(panels, vitals, strict=True):
        (_draw_words if vital.words else _draw_numbers)(axes, vital, series, every_s)
        axes.grid(alpha=0.3)

    first, last = min(each.start for each in buckets), max(each.end for each in buckets)
    timeline = Timeline(first.timestamp(), last.timestamp())
    ticks = timeline.ticks()
    panels[-1].set_xticks([unix_s for unix_s, _ in ticks], [label for _, label in ticks])
    panels[-1].set(xlim=(timeline.first_s, timeline.last_s), xlabel=_time_label(first, every_s))
    panels[0].set(title=printable(title))
    unread = {key for key in shown if not any(each.seconds_of(vital) for each in subjects[key] for vital in vitals)}
    legend = [names[key][:MAX_LABEL_LENGTH] + (" (no rate)" if key in unread else "") for key in shown]
    figure.legend([Line2D([], [], color=colour) for colour in colours], legend, loc="outside right upper")
    return figure


def _draw_numbers(axes: Axes, vital: Vital, series: Mapping[Colour, Sequence[Summary]], every_s: float) -> None:
    runs = {colour: stretches(buckets, every_s, vital) for colour, buckets in series.items()}
    for colour, own in runs.items():
        bands = [[(p.unix_s, p.high) for p in run] + [(p.unix_s, p.low) for p in reversed(run)] for run in own]
        axes.add_collection(PolyCollection(bands, color=colour, alpha=0.2))
        axes.add_collection(LineCollection([[(p.unix_s, p.mean) for p in run] for run in own], colors=[colour]))
        dots = [run[0] for run in own if len(run) == 1]
        axes.scatter([p.unix_s for p in dots], [p.mean for p in dots], s=5, color=colour)
    limits = rate_axis((run for own in runs.values() for run in own), vital)
    axes.set(ylim=limits, ylabel=f"{vital.label}\n({vital.unit})")


def _draw_words(axes: Axes, vital: Vital, series: Mapping[Colour, Sequence[Summary]], every_s: float) -> None:
    """A row for each word, with a mark in each interval in which a subject had it."""
    words = [word.value for word in vital.words or ()]
    for at, (colour, buckets) in enumerate(series.items()):
        shift = 0.7 * ((at + 0.5) / len(series) - 0.5)
        for row, word in enumerate(words):
            times_s = [each.start.timestamp() + every_s / 2 for each in buckets if each.words_of(vital)[word]]
            axes.scatter(times_s, [row + shift] * len(times_s), s=5, marker="s", color=colour)
    axes.set_yticks(range(len(words)), words)
    axes.set(ylim=(-0.5, len(words) - 0.5))


def _time_label(first: datetime, every_s: float) -> str:
    averaged = f"; mean and range over {spell_out(every_s)}" if every_s > 1 else ""
    return f"Time from {first.astimezone():%Y-%m-%d %H:%M %Z}{averaged}"
