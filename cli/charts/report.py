"""The HTML report: one page with no script, which loads nothing. The database does the arithmetic."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from cli.charts import svg
from cli.charts.series import SubjectKey, bucket_s, by_subject, labels, measured_vitals, spell_out
from cli.charts.timeline import Timeline
from cli.output import counted, printable
from pulseward.errors import PulsewardError
from pulseward.records import Presence, Status
from pulseward.subjects.plan import ANONYMOUS
from pulseward.vitals import HEART_RATE, VITALS, Vital
from storage import queries
from storage.alerts import StoredAlert, list_alerts
from storage.database import Database
from storage.health import CameraSpan, camera_history
from storage.presence import PresenceSpan, by_zone, presence_history, time_in_zone
from storage.records import LIVE
from storage.selection import Selection
from storage.sessions import list_sessions
from storage.summary import Summary

MAX_CHARTS = 60
MAX_ROWS = 300  # in each table
SHORT_VISIT = 0.2  # a passer-by who is seen for less of the report's time gets a time axis of their own
SECOND = timedelta(seconds=1)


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


@dataclass(frozen=True)
class CameraPart:
    name: str
    live_share: float
    fps: float | None
    dropped: int
    errors: int
    outages: int
    last_fault: str
    live: str  # SVG path data
    down: str


def render_report(database: Database, selection: Selection) -> str:
    summaries = queries.summaries(database, selection)
    spans = camera_history(database, selection)
    zones = by_zone(presence_history(database, selection))
    if selection.cameras:
        zones = {each.subject: zones[each.subject] for each in summaries if each.subject in zones}
    starts = [each.start - SECOND for each in summaries] + [each.started_at for each in spans]
    ends = [each.end + SECOND for each in summaries] + [each.ended_at for each in spans]
    stored = [span for own in zones.values() for span in own if span.session]
    starts, ends = starts + [each.started_at for each in stored], ends + [each.ended_at for each in stored]
    if not starts or (selection.subjects and not (summaries or zones)):
        raise PulsewardError(f"There is nothing to report. {printable(queries.why_empty(database, selection))}")
    first, last = max(min(starts), selection.since or min(starts)), min(max(ends), selection.until or max(ends))
    timeline = Timeline(first.timestamp(), last.timestamp())
    alerts = _carried_on(database, selection, spans, first) + list_alerts(database, selection)
    sessions = [each for each in list_sessions(database) if each.started_at <= last and each.last_at >= first]

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"duration": spell_out, "clock": _clock, "percent": _percent, "plain": printable}
    environment.filters["counted"] = counted
    return environment.from_string(files(__package__).joinpath("report.html.jinja").read_text("utf-8")).render(
        first=first,
        last=last,
        zone=first.astimezone().tzname(),
        selection=selection,
        sessions=[selection.session] if selection.session else sessions,
        subjects=_subjects(database, selection, summaries, alerts, first, last),
        alerts=alerts,
        beds=[_zone(own, timeline, first, last) for own in zones.values()],
        cameras=_cameras(spans, timeline),
        time_ticks=svg.time_ticks(timeline),
        max_rows=MAX_ROWS,
        size=svg,
    )


def _carried_on(
    database: Database, selection: Selection, spans: Sequence[CameraSpan], first: datetime
) -> list[StoredAlert]:
    """The episodes that the selected run took over. They are stored under the session in which they began."""
    run = selection.session
    if run is None or run.kind != "run":
        return []
    runs = {each.id for each in list_sessions(database) if each.kind == "run" and each.id < run.id}
    cameras = {span.camera for span in spans}
    before = list_alerts(database, replace(selection, session=None, since=first, until=run.started_at))
    return [each for each in before if each.session in runs and each.camera in cameras and _can_last(each)]


def _can_last(alert: StoredAlert) -> bool:
    return not ANONYMOUS.fullmatch(alert.subject or "")


def _subjects(
    database: Database,
    selection: Selection,
    summaries: Sequence[Summary],
    alerts: Sequence[StoredAlert],
    first: datetime,
    last: datetime,
) -> list[SubjectPart]:
    """Zones get the charts first, then those with alerts, then the longest measured."""
    subjects = {(each.subject, each.session): each for each in summaries}
    alerted: dict[SubjectKey, list[svg.Span]] = defaultdict(list)
    zone_session = selection.session.id if selection.session else None
    for alert in alerts:
        if alert.subject:
            key = (alert.subject, zone_session if _can_last(alert) else alert.session)
            alerted[key].append((alert.started_at.timestamp(), (alert.ended_at or last).timestamp()))
    reasons = _reasons(database, selection, measured_vitals(summaries))

    anonymous = {key for key in subjects if ANONYMOUS.fullmatch(key[0])}
    ranked = sorted(subjects, key=lambda key: (key in anonymous, key not in alerted, -subjects[key].ok_seconds))
    views: dict[tuple[datetime, datetime], list[SubjectKey]] = defaultdict(list)
    for key in ranked[:MAX_CHARTS]:
        each = subjects[key]
        is_short = key in anonymous and each.end - each.start < SHORT_VISIT * (last - first)
        views[(max(each.start - SECOND, first), min(each.end + SECOND, last)) if is_short else (first, last)].append(
            key
        )
    drawn: dict[SubjectKey, svg.RateChart] = {}
    signs: dict[SubjectKey, list[SignPart]] = {}
    for (start, end), keys in views.items():
        every_s, timeline = bucket_s(start, end), Timeline(start.timestamp(), end.timestamp())
        names = selection.subjects if len(keys) == len(subjects) else tuple(name for name, _ in keys)
        found = by_subject(
            queries.buckets(database, replace(selection, subjects=names, since=start, until=end), every_s)
        )
        drawn |= {key: svg.rate_chart(found.get(key, []), every_s, timeline, alerted[key]) for key in keys}
        signs |= {key: _signs(found.get(key, []), every_s, timeline, alerted[key]) for key in keys}
    titles = labels(subjects)
    return [
        SubjectPart(titles[key], subjects[key], reasons[key], drawn.get(key), signs.get(key, ()))
        for key in sorted(subjects, key=lambda key: key in anonymous)
    ]


def _reasons(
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


def _signs(buckets: Sequence[Summary], every_s: int, timeline: Timeline, alerts: Sequence[svg.Span]) -> list[SignPart]:
    return [
        SignPart(
            vital,
            svg.rate_chart(buckets, every_s, timeline, alerts, vital) if vital.averaged else None,
            svg.word_strip(buckets, every_s, timeline, vital) if vital.words else None,
        )
        for vital in measured_vitals(buckets)
        if vital is not HEART_RATE
    ]


def _zone(spans: Sequence[PresenceSpan], timeline: Timeline, first: datetime, last: datetime) -> ZonePart:
    cut = [replace(each, started_at=max(each.started_at, first), ended_at=min(each.ended_at, last)) for each in spans]
    cut = [each for each in cut if each.seconds > 0]

    def blocks(state: Presence) -> str:
        times = ((each.started_at.timestamp(), each.ended_at.timestamp()) for each in cut if each.state == state)
        return svg.blocks(timeline, times)

    return ZonePart(time_in_zone(cut), blocks(Presence.OCCUPIED), blocks(Presence.EMPTY))


def _cameras(spans: Sequence[CameraSpan], timeline: Timeline) -> list[CameraPart]:
    grouped = defaultdict(list)
    for span in spans:
        grouped[span.camera].append(span)
    return [_camera(name, grouped[name], timeline) for name in sorted(grouped)]


def _camera(name: str, spans: Sequence[CameraSpan], timeline: Timeline) -> CameraPart:
    def times(span: CameraSpan) -> svg.Span:
        return max(span.started_at.timestamp(), timeline.first_s), min(span.ended_at.timestamp(), timeline.last_s)

    def seconds(some: Sequence[CameraSpan]) -> float:
        return sum(max(end_s - start_s, 0) for start_s, end_s in map(times, some))

    live = [each for each in spans if each.state == LIVE]
    down = [each for each in spans if each.state not in (LIVE, "ended")]
    failures = {each.started_at for each in down} & {each.ended_at for each in live}
    return CameraPart(
        name,
        live_share=seconds(live) / (seconds(live + down) or 1),
        fps=sum(each.fps * each.seconds for each in live) / sum(each.seconds for each in live) if live else None,
        dropped=sum(each.dropped for each in spans),
        errors=sum(each.errors for each in spans),
        outages=len(failures),
        last_fault=next((each.detail for each in reversed(down) if each.detail), ""),
        live=svg.blocks(timeline, map(times, live)),
        down=svg.blocks(timeline, map(times, down)),
    )


def _clock(moment: datetime) -> str:
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S")


def _percent(share: float) -> str:
    """Nearly all is not rounded up to all, nor a little down to nothing."""
    return f"{min(max(round(100 * share), share > 0), 99 + (share >= 1)):d}\N{NO-BREAK SPACE}%"
