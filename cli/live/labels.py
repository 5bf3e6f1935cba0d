"""The words and the order that the table and the plain lines share."""

from __future__ import annotations

import re
from collections.abc import Iterable

from cli.output import counted
from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Reading
from storage.records import Snapshot


def clock(second: int) -> str:
    return f"{second // 3600}:{second // 60 % 60:02}:{second % 60:02}"


def describe_alert(alert: AlertEpisode) -> str:
    about = alert.subject or alert.camera
    return f"ALERT {alert.rule}: {alert.message if about in alert.message else f'{about}: {alert.message}'}"


def describe_trouble(snapshot: Snapshot) -> list[str]:
    counts = []
    if snapshot.lost_readings:
        counts.append(f"{counted(snapshot.lost_readings, 'reading')} lost")
    if snapshot.waiting_readings and snapshot.trouble:
        counts.append(f"{counted(snapshot.waiting_readings, 'reading')} waiting to be stored")
    return [", ".join(counts), *snapshot.trouble] if counts else list(snapshot.trouble)


def by_subject(readings: Iterable[Reading]) -> list[Reading]:
    """With bed-2 before bed-10."""

    def key(reading: Reading) -> list[tuple[int, str]]:
        return [(len(part) if at % 2 else 0, part) for at, part in enumerate(re.split(r"(\d+)", reading.subject))]

    return sorted(readings, key=key)
