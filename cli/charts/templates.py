"""The templates of every HTML page, by their paths under `cli/`. Values are escaped."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cli.charts import svg
from cli.charts.series import spell_out
from cli.output import counted, printable


def _clock(moment: datetime) -> str:
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S")


def _percent(share: float) -> str:
    """Nearly all is not rounded up to all, nor a little down to nothing."""
    return f"{min(max(round(100 * share), share > 0), 99 + (share >= 1)):d}\N{NO-BREAK SPACE}%"


TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent.parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters |= {"duration": spell_out, "clock": _clock, "percent": _percent, "plain": printable}
TEMPLATES.filters["counted"] = counted
TEMPLATES.globals["size"] = svg
