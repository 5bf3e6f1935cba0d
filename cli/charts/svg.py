"""The report's charts, as SVG coordinates. Their size depends on their width, not on the time that they cover."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cli.charts.series import Point, rate_axis, stretches
from cli.charts.timeline import Timeline
from pulseward.vitals import HEART_RATE, Vital
from storage.reading.summary import Summary

WIDTH = 1000
RATE_HEIGHT = 130
STRIP_HEIGHT = 14
MAX_RATE_TICKS = 5

Span = tuple[float, float]  # in Unix seconds


@dataclass(frozen=True)
class RateChart:
    """The texts are SVG path data."""

    vital: Vital
    every_s: int
    time_ticks: list[tuple[int, str]]
    rate_ticks: list[tuple[int, int]]
    line: str
    band: str
    alerts: str
    in_view: str
    with_rate: str


def rate_chart(
    buckets: Sequence[Summary], every_s: int, timeline: Timeline, alerts: Iterable[Span], vital: Vital = HEART_RATE
) -> RateChart:
    runs = stretches(buckets, every_s, vital)
    low, high = rate_axis(runs, vital)

    def height(bpm: float) -> float:
        return RATE_HEIGHT * (high - bpm) / (high - low)

    def through(run: Iterable[Point], rate: str) -> str:
        return " ".join(f"{_x(timeline, each.unix_s):g},{height(getattr(each, rate)):.1f}" for each in run)

    unit = 10 if high - low >= 30 else 2
    step = unit * math.ceil((high - low) / unit / MAX_RATE_TICKS)
    return RateChart(
        vital,
        every_s,
        time_ticks(timeline),
        rate_ticks=[(round(height(bpm)), bpm) for bpm in range(low, high + 1, step)],
        line="".join(f"M{through(run, 'mean')}h0" for run in runs),  # with round ends, h0 draws a lone point
        band="".join(f"M{through(run, 'high')} {through(reversed(run), 'low')}z" for run in runs if every_s > 1),
        alerts=blocks(timeline, alerts, RATE_HEIGHT),
        in_view=_shares(timeline, ((each, each.seconds / every_s) for each in buckets)),
        with_rate=_shares(timeline, ((each, each.seconds_of(vital) / every_s) for each in buckets)),
    )


def word_strip(buckets: Sequence[Summary], every_s: int, timeline: Timeline, vital: Vital) -> tuple[str, str]:
    """Areas for the seconds in which a sign had any word, and those in which it had not its first, usual one."""
    counts = [(each, list(each.words_of(vital).values())) for each in buckets]
    known = _shares(timeline, ((each, sum(seconds) / every_s) for each, seconds in counts))
    return known, _shares(timeline, ((each, sum(seconds[1:]) / every_s) for each, seconds in counts))


def time_ticks(timeline: Timeline) -> list[tuple[int, str]]:
    return [(round(_x(timeline, unix_s)), label) for unix_s, label in timeline.ticks()]


def blocks(timeline: Timeline, spans: Iterable[Span], height: int = STRIP_HEIGHT) -> str:
    """Rectangles over `spans`. The shortest is still wide enough to be seen, and those that touch are merged."""
    merged: list[list[int]] = []
    for start_s, end_s in sorted(spans):
        left = min(math.floor(_x(timeline, start_s)), WIDTH - 1)
        right = max(math.ceil(_x(timeline, end_s)), left + 1)
        if merged and left <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], right)
        else:
            merged.append([left, right])
    return "".join(f"M{left},0H{right}V{height}H{left}z" for left, right in merged)


def _shares(timeline: Timeline, shares: Iterable[tuple[Summary, float]]) -> str:
    """An area whose height is each interval's share."""
    bars: list[list[float]] = []
    for bucket, share in shares:
        left, right = (_x(timeline, each.timestamp()) for each in (bucket.start, bucket.end))
        top = STRIP_HEIGHT - math.ceil(STRIP_HEIGHT * min(share, 1))
        if bars and bars[-1][1:] == [left, top]:
            bars[-1][1] = right
        elif share:
            bars.append([left, right, top])
    return "".join(f"M{left:g},{top}H{right:g}V{STRIP_HEIGHT}H{left:g}z" for left, right, top in bars)


def _x(timeline: Timeline, unix_s: float) -> float:
    return round(WIDTH * timeline.share(unix_s), 1)
