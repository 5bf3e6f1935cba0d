"""The HTML report: one page with no script, which loads nothing. The database does the arithmetic."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from cli.charts import svg
from cli.charts.parts import SignPart, SubjectPart, gap_reasons, sign_parts, zone_part
from cli.charts.series import SubjectKey, bucket_s, by_subject, labels, measured_vitals
from cli.charts.templates import TEMPLATES
from cli.charts.timeline import Timeline
from cli.output import printable
from pulseward.errors import PulsewardError
from pulseward.subjects.plan import ANONYMOUS
from storage.database import Database
from storage.reading import queries
from storage.reading.alerts import StoredAlert, list_alerts
from storage.reading.health import camera_history
from storage.reading.presence import by_zone, presence_history
from storage.reading.selection import Selection
from storage.reading.summary import Summary
from storage.records import LIVE
from storage.writing.health import CameraSpan
from storage.writing.sessions import list_sessions

MAX_CHARTS = 60
MAX_ROWS = 300  # in each table
SHORT_VISIT = 0.2  # a passer-by who is seen for less of the report's time gets a time axis of their own
SECOND = timedelta(seconds=1)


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

    return TEMPLATES.get_template("charts/report.html.jinja").render(
        first=first,
        last=last,
        zone=first.astimezone().tzname(),
        selection=selection,
        sessions=[selection.session] if selection.session else sessions,
        subjects=_subjects(database, selection, summaries, alerts, first, last),
        alerts=alerts,
        beds=[zone_part(own, timeline, first, last) for own in zones.values()],
        cameras=_cameras(spans, timeline),
        time_ticks=svg.time_ticks(timeline),
        max_rows=MAX_ROWS,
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
    reasons = gap_reasons(database, selection, measured_vitals(summaries))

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
        signs |= {key: sign_parts(found.get(key, []), every_s, timeline, alerted[key]) for key in keys}
    titles = labels(subjects)
    return [
        SubjectPart(titles[key], subjects[key], reasons[key], drawn.get(key), signs.get(key, ()))
        for key in sorted(subjects, key=lambda key: key in anonymous)
    ]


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
