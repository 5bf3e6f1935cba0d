"""Shows snapshots on standard output: one table that redraws itself on a terminal, plain lines elsewhere."""

from __future__ import annotations

import sys
import time
from dataclasses import replace
from typing import Self

from rich.console import Console
from rich.live import Live

from cli.live.lines import PlainLines
from cli.live.table import LiveTable
from cli.live.trends import Trends
from cli.output import printable
from storage.records import Snapshot

PAGE_S = 4.0  # how long each page stays when not everything fits


class LiveView:
    """A context manager. While it is open, what is printed to standard error appears above the table."""

    def __init__(self, title: str = "", console: Console | None = None) -> None:
        self._title = title
        self._console = console or Console()
        self._trends = Trends()
        self._lines = PlainLines()
        self._live: Live | None = None
        self._opened_s = time.monotonic()

    def __enter__(self) -> Self:
        if self._console.is_terminal and not self._console.is_dumb_terminal:
            self._live = Live(console=self._console, auto_refresh=False, redirect_stderr=sys.stderr.isatty())
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def show(self, snapshot: Snapshot) -> None:
        """Call this about once a second. The same second may be shown again, with other trouble for instance."""
        snapshot = replace(snapshot, title=snapshot.title or self._title)
        if self._live:
            self._trends.add(snapshot.second, snapshot.earlier + snapshot.readings)
            turn = int((time.monotonic() - self._opened_s) / PAGE_S)
            self._live.update(LiveTable(snapshot, self._trends, turn), refresh=True)
        else:
            self._console.file.writelines(f"{printable(line)}\n" for line in self._lines.describe(snapshot))
            self._console.file.flush()
