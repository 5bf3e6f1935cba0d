"""What charts.html.jinja draws of one subject, in the report and in the web view."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from cli.charts import svg
from cli.charts.series import SubjectKey, measured_vitals
from cli.charts.timeline import Timeline
from pulseward.records import Presence, Status
from pulseward.vitals import HEART_RATE, VITALS, Vital
from storage.database import Database
from storage.reading import queries
from storage.reading.presence import time_in_zone
from storage.reading.selection import Selection
from storage.reading.summary import Summary
from storage.writing.presence import PresenceSpan


@dataclass(frozen=True)
class SignPart:
    """A sign beside the heart rate. A number has a `chart`, and a word a `strip`."""

    vital: Vital
    chart: svg.RateChart | None
    strip: tuple[str, str] | None


@dataclass(frozen=True)
class ZonePart:
    totals: dict[str, Any]
    occupied: str  # SVG path data
    empty: str


@dataclass(frozen=True)
class SubjectPart:
    name: str
    summary: Summary
    reasons: dict[str, list[tuple[str, int]]]  # by sign: for the seconds in view without a value, most first
    chart: svg.RateChart | None
    signs: Sequence[SignPart]


def gap_reasons(
    database: Database, selection: Selection, vitals: Sequence[Vital]
) -> dict[SubjectKey, dict[str, list[tuple[str, int]]]]:
    reasons: dict[SubjectKey, dict[str, list[tuple[str, int]]]] = defaultdict(
        lambda: {each.name: [] for each in VITALS}
    )
    for vital in (each for each in vitals if each.status_column):
        for count in sorted(queries.status_counts(database, selection, vital), key=lambda each: -each.seconds):
            if count.status != Status.OK:
                reasons[count.subject, count.session][vital.name].append((count.status, count.seconds))
    return reasons


def sign_parts(
    buckets: Sequence[Summary], every_s: int, timeline: Timeline, alerts: Sequence[svg.Span]
) -> list[SignPart]:
    return [
        SignPart(
            vital,
            svg.rate_chart(buckets, every_s, timeline, alerts, vital) if vital.averaged else None,
            svg.word_strip(buckets, every_s, timeline, vital) if vital.words else None,
        )
        for vital in measured_vitals(buckets)
        if vital is not HEART_RATE
    ]


def zone_part(spans: Sequence[PresenceSpan], timeline: Timeline, first: datetime, last: datetime) -> ZonePart:
    cut = [replace(each, started_at=max(each.started_at, first), ended_at=min(each.ended_at, last)) for each in spans]
    cut = [each for each in cut if each.seconds > 0]

    def blocks(state: Presence) -> str:
        times = ((each.started_at.timestamp(), each.ended_at.timestamp()) for each in cut if each.state == state)
        return svg.blocks(timeline, times)

    return ZonePart(time_in_zone(cut), blocks(Presence.OCCUPIED), blocks(Presence.EMPTY))
