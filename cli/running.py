"""What `run`, `replay` and `demo` share: their options, the live table, and the closing lines."""

from __future__ import annotations

import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from cli.logs import log_without_waiting
from cli.output import counted, printable
from pulseward.errors import PulsewardError

if TYPE_CHECKING:
    from cluster.config.web import WebConfig
    from cluster.running.plan import RunPlan
    from cluster.running.totals import RunTotals
    from storage.records import Snapshot

SecondsOption = Annotated[float | None, typer.Option("--seconds", help="Stop after this long. Otherwise at Ctrl-C.")]


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def run_with_table(plan: RunPlan, title: str, amend: Callable[[Snapshot], Snapshot] = lambda same: same) -> None:
    from cli.live.events import EventLog
    from cli.live.view import LiveView
    from cluster.run import carry_out

    say(f"Starting {counted(len(plan.live or plan.played), 'camera')}. Ctrl-C stops.")
    # On a terminal the table tells of each event already.
    events = EventLog() if plan.live and not (sys.stdout.isatty() and sys.stderr.isatty()) else None

    def show(snapshot: Snapshot) -> None:
        view.show(amend(snapshot))
        if events:
            events.note(snapshot)

    with LiveView(title) as view, log_without_waiting():
        totals = carry_out(plan, show)
    sum_up(totals)


@contextmanager
def web_view(config: WebConfig | None, database: str, with_link: bool = False) -> Iterator[None]:
    """Serves it meanwhile, if there is a config."""
    if config is None:
        yield
        return
    from cli.web.child import WebProcess

    secret = secrets.token_hex(16) if with_link else None
    with WebProcess(config, database, secret) as web:
        url = web.config.url()
        say(
            f"This link to the web view works once: {url}/login?once={secret}"
            if secret
            else f"The web view is at {url}"
        )
        yield


def sum_up(totals: RunTotals) -> None:
    if totals.session is None:
        say("Stopped before measuring began.")
        return
    alerts = f", {counted(totals.alerts, 'alert')}" if totals.alerts else ""
    say(
        f"Session {totals.session}: {totals.seconds} s, {counted(totals.readings, 'reading')}, "
        f"{totals.rates} with a rate{alerts}. Stored in {totals.database}."
    )
    if totals.lost_readings:
        raise PulsewardError(
            f"{counted(totals.lost_readings, 'reading')} lost while the database was unavailable. "
            "Raise cluster.spool_max_readings to outlast a longer outage."
        )
