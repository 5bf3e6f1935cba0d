"""Telling a process from a later one with the same number."""

from __future__ import annotations

from pathlib import Path

import psutil

from pulseward.sources.live.session_clock import boot_id

START_SLACK_S = 5.0  # a process's start time moves a little when the clock is adjusted
_START_FIELD = 19  # of /proc/PID/stat, counted from after the process's name


def process_mark(pid: int) -> str | None:
    """The machine's boot and the process's start in ticks since then, which no clock step changes. Linux only."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return None
    return f"{boot_id()}/{int(fields[_START_FIELD])}"


def is_same_process(process: psutil.Process, mark: str | None, started_unix_s: float) -> bool:
    """Without a mark, as from an earlier release or another system, its start time must do."""
    if mark and (found := process_mark(process.pid)):
        return found == mark
    return abs(process.create_time() - started_unix_s) <= START_SLACK_S
