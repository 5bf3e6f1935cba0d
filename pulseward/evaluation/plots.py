"""The pictures of an evaluation."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulseward.evaluation.comparison import Comparison
from pulseward.evaluation.metrics import agreement
from pulseward.evaluation.results import pooled
from pulseward.records import Floats
from pulseward.vitals import HEART_RATE

Rates = Mapping[str, tuple[Floats, Floats]]

DPI, PANEL_INCHES, PANELS_ACROSS = 110, (4.6, 3.4), 3
MEASURED, TRUE, BIAS = "#0b6fb8", "#222222", "#c2410c"
BANDS = {
    "within 2 {unit}": "#14532d",
    "2 to 5": "#3f9b57",
    "5 to 8": "#a7d7a0",
    "8 to 11": "#f2c94c",
    "over 11": "#c92a2a",
    "no rate": "#dddddd",
}
MAX_NAME_LENGTH = 100


def save_plots(comparisons: Sequence[Comparison], folder: Path) -> list[Path]:
    """Write Bland-Altman plots, the error bands, and each recording's rates against its reference."""
    rates, unit = pooled(comparisons), (comparisons[0].vital if comparisons else HEART_RATE).unit
    paths = [
        _save(_bland_altman(rates, unit), folder / "bland-altman.png"),
        _save(_bands(rates, unit), folder / "error-bands.png"),
    ]
    for recording, group in groupby(comparisons, key=lambda comparison: comparison.recording):
        name = "rates-" + re.sub(r"[^\w-]+", "-", recording, flags=re.ASCII)[-MAX_NAME_LENGTH:]
        while any(path.stem.lower() == name.lower() for path in paths):
            name += "_"
        paths.append(_save(_rates(recording, list(group)), folder / f"{name}.png"))
    return paths


def _save(figure: Figure, path: Path) -> Path:
    figure.savefig(path, dpi=DPI)
    return path


def _panels(count: int, x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    across = min(count, PANELS_ACROSS)
    down = math.ceil(count / across)
    size = max(across, 1.7) * PANEL_INCHES[0], max(down, 1.3) * PANEL_INCHES[1]
    figure = Figure(size, layout="constrained")
    panels: list[Axes] = []
    for index in range(count):
        first = panels[0] if panels else None
        panels.append(figure.add_subplot(down, across, index + 1, sharex=first, sharey=first))
        panels[-1].spines[["top", "right"]].set_visible(False)
    figure.supxlabel(x_label, fontsize="medium")
    figure.supylabel(y_label, fontsize="medium")
    return figure, panels


def _title(panel: Axes, method: str, measured_bpm: Floats, true_bpm: Floats, unit: str) -> None:
    figures = agreement(measured_bpm, true_bpm)
    detail = (
        "no rates" if figures.mae is None else f"MAE {figures.mae:.1f} {unit}, coverage {figures.coverage_pct:.0f} %"
    )
    panel.set_title(f"{method}: {detail}", fontsize="medium")


def _rates(recording: str, comparisons: Sequence[Comparison]) -> Figure:
    vital = comparisons[0].vital
    figure, panels = _panels(len(comparisons), "Time (s)", f"{vital.label} ({vital.unit})")
    figure.suptitle(ascii(recording)[1:-1], parse_math=False)  # the font lacks most scripts
    for panel, each in zip(panels, comparisons, strict=True):
        gaps = np.flatnonzero(np.diff(each.times_s) > 1) + 1
        times_s, true, measured = (np.insert(v, gaps, np.nan) for v in (each.times_s, each.true_bpm, each.measured_bpm))
        panel.fill_between(
            times_s, true - 5, true + 5, color=TRUE, alpha=0.1, linewidth=0, label=f"within 5 {vital.unit}"
        )
        panel.plot(times_s, true, color=TRUE, linewidth=1, label="reference")
        panel.plot(times_s, measured, ".-", color=MEASURED, linewidth=0.8, markersize=4, label="measured")
        _title(panel, each.method, each.measured_bpm, each.true_bpm, vital.unit)
    panels[0].legend(fontsize="small", framealpha=0.6)
    return figure


def _bland_altman(rates: Rates, unit: str) -> Figure:
    figure, panels = _panels(
        len(rates), f"Mean of measured and reference ({unit})", f"Measured minus reference ({unit})"
    )
    for panel, (method, (measured, true)) in zip(panels, rates.items(), strict=True):
        panel.plot((measured + true) / 2, measured - true, ".", color=MEASURED, alpha=0.5, markeredgewidth=0)
        figures = agreement(measured, true)
        if figures.bias is not None and figures.loa_low is not None and figures.loa_high is not None:
            panel.axhline(figures.bias, color=BIAS, linewidth=1, label=f"bias {figures.bias:+.1f}")
            limits = f"95 % limits {figures.loa_low:+.1f}, {figures.loa_high:+.1f}"
            panel.axhline(figures.loa_low, color=BIAS, linewidth=1, linestyle="--", label=limits)
            panel.axhline(figures.loa_high, color=BIAS, linewidth=1, linestyle="--")
            panel.legend(fontsize="small", framealpha=0.6, ncols=2)
        panel.margins(y=0.2)
        _title(panel, method, measured, true, unit)
    return figure


def _bands(rates: Rates, unit: str) -> Figure:
    """Shares of all seconds, so that a method which says little does not look the best."""
    figure = Figure((8, 1.5 + 0.4 * len(rates)), layout="constrained")
    panel = figure.add_subplot(xlim=(0, 100), xlabel="Share of seconds with a reference (%)")
    edges = []
    for pair in rates.values():
        each = agreement(*pair)
        of_rates = np.array([0, each.within_2 or 0, each.within_5 or 0, each.within_8 or 0, 100 - (each.over_11 or 0)])
        edges.append([*np.r_[of_rates, 100] * (each.coverage_pct or 0) / 100, 100])
    starts, widths = np.array(edges)[:, :-1], np.diff(edges)
    for index, (label, colour) in enumerate(BANDS.items()):
        bars = panel.barh(
            list(rates), widths[:, index], left=starts[:, index], color=colour, label=label.format(unit=unit)
        )
        labels = [f"{width:.0f}" if width >= 4 else "" for width in widths[:, index]]
        panel.bar_label(bars, labels, label_type="center", color="white" if index in (0, 1, 4) else "black")
    panel.invert_yaxis()
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(BANDS), frameon=False, fontsize="small")
    return figure
