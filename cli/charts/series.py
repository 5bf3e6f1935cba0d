"""Averaged readings as stretches to draw. No line is ever drawn across a gap."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from cli.output import printable
from pulseward.vitals import HEART_RATE, VITALS, Vital

if TYPE_CHECKING:
    from storage.reading.summary import Summary

MAX_POINTS = 700  # across a chart
MIN_LINE_SHARE = 0.5  # an interval with a rate in fewer of its seconds is a lone dot
MIN_AXIS_SHARE = 0.13  # of a sign's plausible range: a narrower axis would make noise look like an event
ROUND_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)

SubjectKey = tuple[str, int | None]  # a person-N is another person in each session


class Point(NamedTuple):
    unix_s: float
    mean: float
    low: float
    high: float


def round_length_s(at_least_s: float) -> int:
    """The next length of time that clocks divide evenly."""
    return next((each for each in ROUND_S if each >= at_least_s), math.ceil(at_least_s / ROUND_S[-1]) * ROUND_S[-1])


def bucket_s(first: datetime, last: datetime) -> int:
    """The interval to average over, for a chart from `first` to `last`."""
    return round_length_s((last - first).total_seconds() / MAX_POINTS)


def by_subject(buckets: Iterable[Summary]) -> dict[SubjectKey, list[Summary]]:
    grouped = defaultdict(list)
    for bucket in buckets:
        grouped[bucket.subject, bucket.session].append(bucket)
    return dict(grouped)


def labels(keys: Iterable[SubjectKey]) -> dict[SubjectKey, str]:
    """Each subject's name, with its session where there are several."""
    keys = list(keys)
    several = len({session for _, session in keys} - {None}) > 1
    return {key: printable(key[0]) + (f" (session {key[1]})" if several and key[1] else "") for key in keys}


def stretches(buckets: Sequence[Summary], every_s: float, vital: Vital = HEART_RATE) -> list[list[Point]]:
    """One subject's unbroken runs of a sign's values."""
    found: list[list[Point]] = []
    line_end = None
    for each in buckets:
        seconds, mean, low, high = each.of(vital)
        if mean is None:
            continue
        is_solid = seconds >= MIN_LINE_SHARE * every_s
        if not (is_solid and each.start == line_end):
            found.append([])
        middle_s = each.start.timestamp() + every_s / 2
        found[-1].append(Point(middle_s, mean, low or mean, high or mean))
        line_end = each.end if is_solid else None
    return found


def rate_axis(runs: Iterable[Sequence[Point]], vital: Vital = HEART_RATE) -> tuple[int, int]:
    """Round limits that hold every point."""
    rates = [rate for run in runs for point in run for rate in (point.low, point.high)] or [60, 100]
    plausible = vital.plausible[1] - vital.plausible[0]
    least = math.ceil(MIN_AXIS_SHARE * plausible) if math.isfinite(plausible) else 0
    room, step = max((least - max(rates) + min(rates)) / 2, 1), 10 if least > 10 else 2
    return max(step * math.floor((min(rates) - room) / step), 0), step * math.ceil((max(rates) + room) / step)


def measured_vitals(summaries: Sequence[Summary]) -> list[Vital]:
    """The heart rate, and each other sign that has a value somewhere."""
    return [vital for vital in VITALS if vital is HEART_RATE or any(each.seconds_of(vital) for each in summaries)]


def spell_out(seconds: float) -> str:
    """A duration in its two largest units, such as `3 h 20 min`."""
    left = round(seconds)
    parts: list[str] = []
    for unit, size in (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip() or "0 s"
