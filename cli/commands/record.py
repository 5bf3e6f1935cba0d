"""`pulseward record`: every camera of a config to disk, losslessly, without measuring."""

from __future__ import annotations

import math
import signal
import sys
import threading
import time
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.output import Format, printable, write_rows
from pulseward.errors import PulsewardError

if TYPE_CHECKING:
    from pulseward.sources.recording.capture import Capture

COLUMNS = ("camera", "seconds", "frames", "dropped", "errors")
HEAD_START_S = 0.5  # for the sources to open before the session's time begins
REPORT_EVERY_S = 1.0


def command(
    config_file: Annotated[Path, typer.Argument(metavar="CONFIG", help="The cameras to record.")],
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    seconds: Annotated[float | None, typer.Option(help="Stop after this long. Otherwise at Ctrl-C.")] = None,
) -> None:
    """Save every camera losslessly, for `pulseward replay FOLDER`."""
    from cluster.config import load_config
    from pulseward.sources.live.feed import LiveFeed, check_source
    from pulseward.sources.recording.capture import Capture
    from pulseward.sources.recording.manifest import write_manifest

    if seconds is not None and not seconds > 0:
        raise PulsewardError(f"--seconds must be above 0, not {seconds:g}.")
    config = load_config(config_file)
    cameras = {name: (camera.spec(), camera.layout()) for name, camera in config.cameras.items()}
    for spec, _ in cameras.values():
        check_source(spec)
    epoch_s = time.time() + HEAD_START_S
    write_manifest(folder, epoch_s, config.settings(), cameras)
    takes = [Capture(name, LiveFeed(spec, epoch_s)) for name, (spec, _) in cameras.items()]
    try:
        _record(takes, folder, seconds or math.inf)
    finally:
        write_rows(map(_summary, takes), COLUMNS, Format.TABLE)
    if silent := [take.camera for take in takes if not take.frames]:
        raise PulsewardError(printable(f"Nothing was recorded from {', '.join(silent)}."))


def _record(takes: list[Capture], folder: Path, until_s: float) -> None:
    """Until every camera is done, one cannot write, or a signal comes. Each change of state is printed."""
    stop, told = threading.Event(), set[tuple[str, str]]()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    print(printable(f"Recording to {folder}. Ctrl-C stops."), file=sys.stderr)
    with ThreadPoolExecutor(len(takes)) as pool:
        jobs = {pool.submit(take.run, folder, until_s, stop): take for take in takes}
        try:
            while jobs:
                for job in wait(jobs, REPORT_EVERY_S, FIRST_EXCEPTION).done:
                    job.result()
                    del jobs[job]
                news = {(take.camera, line) for take in jobs.values() for line in _news(take)}
                for camera, line in sorted(news - told):
                    print(printable(f"{camera}: {line}"), file=sys.stderr)
                told = news
        finally:
            stop.set()


def _news(take: Capture) -> list[str]:
    health = take.feed.health()
    state = f"offline. {health.detail}" if health.state == "offline" else health.state.value
    losses = ["frames were dropped; the disk or the processor is too slow."] if health.dropped else []
    return [state, *health.warnings, *losses]


def _summary(take: Capture) -> dict[str, object]:
    health = take.feed.health()
    return dict(
        zip(COLUMNS, (take.camera, round(take.seconds, 1), take.frames, health.dropped, health.errors), strict=True)
    )
