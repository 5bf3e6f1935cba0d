"""The words and the order that the table and the plain lines share."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeVar

from cli.output import counted
from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Presence, Reading, ZoneState
from storage.records import LIVE, Snapshot

Row = TypeVar("Row", bound=Reading | ZoneState)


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


def subject_rows(snapshot: Snapshot) -> list[Reading | ZoneState]:
    """Everyone in view, and the state of every zone that has no reading to show."""
    rows: dict[str, Reading | ZoneState] = {reading.subject: reading for reading in snapshot.readings}
    for zone in snapshot.zones:
        if zone.subject not in rows or zone.presence is Presence.EMPTY:
            rows[zone.subject] = zone
    return by_subject(rows.values())


def why_nobody(snapshot: Snapshot) -> str:
    """For a table without rows. Only cameras that work can say that nobody is there."""
    if faces := sum(camera.faces for camera in snapshot.cameras if camera.state == LIVE):
        return f"{counted(faces, 'face')} in view, but no reading."
    if not any(camera.state == LIVE for camera in snapshot.cameras):
        return "No camera is live."
    return "Nobody is in view."


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that puts bed-2 before bed-10."""
    return [(len(part) if at % 2 else 0, part) for at, part in enumerate(re.split(r"(\d+)", name))]


def by_subject(readings: Iterable[Row]) -> list[Row]:
    return sorted(readings, key=lambda reading: natural_order(reading.subject))
