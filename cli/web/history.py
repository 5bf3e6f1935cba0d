"""One subject's last hour, night or week, in the report's charts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from urllib.parse import urlencode

from cli.charts import svg
from cli.charts.parts import SubjectPart, ZonePart, gap_reasons, sign_parts, zone_part
from cli.charts.series import bucket_s, measured_vitals
from cli.charts.timeline import Timeline
from cli.output import printable
from cli.web.guard import API
from cli.web.site import Site
from pulseward.errors import PulsewardError
from pulseward.subjects.plan import ANONYMOUS
from storage.database import Database
from storage.reading import queries
from storage.reading.alerts import StoredAlert, list_alerts
from storage.reading.bucket_cache import BUCKET_S
from storage.reading.presence import presence_history
from storage.reading.selection import Selection
from storage.reading.summary import combined
from storage.writing.sessions import find_session

NIGHT_BEGINS, NIGHT_ENDS = 20, 8  # by the server's clock
QUICK_ROWS = 50_000  # more than these cannot be read at once, so a sketch comes first
SKETCH_SAMPLE_S = 60


class Period(StrEnum):
    HOUR = "hour"
    NIGHT = "night"
    WEEK = "week"

    def ending(self, now: datetime) -> tuple[datetime, datetime]:
        """Its start and end. A night that has begun is the last one."""
        if self is not Period.NIGHT:
            return now - (timedelta(hours=1) if self is Period.HOUR else timedelta(days=7)), now
        clock = now.astimezone().replace(tzinfo=None)  # without a zone, so that a night is longer when clocks change
        evening = clock.replace(hour=NIGHT_BEGINS, minute=0, second=0, microsecond=0)
        evening -= timedelta(days=evening >= clock)
        morning = evening.replace(hour=NIGHT_ENDS) + timedelta(days=1)
        return evening.astimezone(UTC), min(morning.astimezone(UTC), now)


@dataclass(frozen=True)
class History:
    about: dict[str, str]  # the subject and its session, as parameters
    period: Period
    first: datetime
    last: datetime
    time_ticks: list[tuple[int, str]]
    signs: SubjectPart | None  # None: it was not in view
    bed: ZonePart | None
    alerts: Sequence[StoredAlert]

    @property
    def csv(self) -> str:
        times = {"since": self.first.isoformat(), "until": self.last.isoformat()}
        return f"{API}/readings.csv?{urlencode(self.about | times)}"


def subject_history(site: Site, subject: str, session: str | None, period: Period) -> History:
    database, (first, last) = site.database(), period.ending(datetime.now(UTC))
    selection = _selection(database, subject, session, first, last)
    timeline, alerts = Timeline(first.timestamp(), last.timestamp()), list_alerts(database, selection)
    if period is Period.WEEK:
        every_s, buckets = BUCKET_S, [each for hour in site.buckets.hours(database, selection) for each in hour]
    else:
        every_s = bucket_s(first, last)
        buckets = list(queries.buckets(database, selection, every_s))
    signs = None
    if buckets:
        explained = () if period is Period.WEEK else measured_vitals(buckets)  # which would read all of its rows
        reasons = gap_reasons(database, selection, explained)[subject, buckets[0].session]
        spans = _spans(alerts, last)
        chart, others = svg.rate_chart(buckets, every_s, timeline, spans), sign_parts(buckets, every_s, timeline, spans)
        signs = SubjectPart(printable(subject), combined(buckets), reasons, chart, others)
    presence = presence_history(database, selection)
    bed = zone_part(presence, timeline, first, last) if presence else None
    about = {"subject": subject} | ({} if session is None else {"session": session})
    return History(about, period, first, last, svg.time_ticks(timeline), signs, bed, alerts)


def week_sketch(site: Site, subject: str, session: str | None) -> list[svg.RateChart]:
    """Charts from a sample of the seconds, to show while a week is being read. None where that takes no time."""
    database, (first, last) = site.database(), Period.WEEK.ending(datetime.now(UTC))
    selection = _selection(database, subject, session, first, last)
    if site.buckets.unread_rows(database, selection) <= QUICK_ROWS:
        return []
    buckets = list(queries.buckets(database, replace(selection, sample_s=SKETCH_SAMPLE_S), BUCKET_S))
    timeline, spans = Timeline(first.timestamp(), last.timestamp()), _spans(list_alerts(database, selection), last)
    numbers = [vital for vital in measured_vitals(buckets) if vital.averaged]
    return [svg.rate_chart(buckets, BUCKET_S // SKETCH_SAMPLE_S, timeline, spans, vital) for vital in numbers]


def _selection(database: Database, subject: str, session: str | None, first: datetime, last: datetime) -> Selection:
    if session is None and ANONYMOUS.fullmatch(subject):
        raise PulsewardError(f"{subject} is another person in each session. Choose one with session.")
    return Selection(None if session is None else find_session(database, session), (), (subject,), first, last)


def _spans(alerts: Sequence[StoredAlert], last: datetime) -> list[svg.Span]:
    return [(each.started_at.timestamp(), (each.ended_at or last).timestamp()) for each in alerts]
