"""Shows snapshots on standard output: one table that redraws itself on a terminal, plain lines elsewhere."""

from __future__ import annotations

import sys
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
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
MAX_BACKLOG = 30  # snapshots that wait while the output is stuck; older ones are never shown


class LiveView:
    """A context manager. While it is open, what is printed to standard error appears above the table.

    It draws in a thread of its own, so that a frozen terminal or a full pipe never holds up a run.
    """

    def __init__(self, title: str = "", console: Console | None = None) -> None:
        self._title = title
        self._console = console or Console()
        self._trends = Trends()
        self._lines = PlainLines()
        self._live: Live | None = None
        self._opened_s = time.monotonic()
        self._backlog: deque[Snapshot] = deque(maxlen=MAX_BACKLOG)
        self._drawer = ThreadPoolExecutor(1, "live-table")
        self._drawing: Future[None] | None = None

    def __enter__(self) -> Self:
        if self._console.is_terminal and not self._console.is_dumb_terminal:
            self._live = Live(console=self._console, auto_refresh=False, redirect_stderr=sys.stderr.isatty())
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._drawer.shutdown()
            self._draw()
        finally:
            if self._live:
                self._live.stop()

    def show(self, snapshot: Snapshot) -> None:
        """Call this about once a second. The same second may be shown again, with other trouble for instance."""
        self._backlog.append(replace(snapshot, title=snapshot.title or self._title))
        if self._drawing:
            if not self._drawing.done():
                return
            self._drawing.result()  # raises what went wrong in drawing, such as a closed pipe
        self._drawing = self._drawer.submit(self._draw)

    def _draw(self) -> None:
        while self._backlog:
            snapshot = self._backlog.popleft()
            if not self._live:
                self._console.file.writelines(f"{printable(line)}\n" for line in self._lines.describe(snapshot))
                self._console.file.flush()
                continue
            self._trends.add(snapshot.second, snapshot.earlier + snapshot.readings)
            if not self._backlog:
                turn = int((time.monotonic() - self._opened_s) / PAGE_S)
                self._live.update(LiveTable(snapshot, self._trends, turn), refresh=True)
