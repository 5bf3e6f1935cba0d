"""A column of times becomes seconds on the video's clock.

Elapsed times are taken as they stand. Dates and times of day count from the earliest row. Only differences matter
then, so a date is never interpreted: 01/02 may mean either day, in any language.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pulseward.evaluation.references.numbers import NUMBER, read_numbers
from pulseward.evaluation.references.series import ReferenceFault, quoted
from pulseward.records import Floats

DAY_S, HOUR_S = 86_400, 3_600
UNITS_S = {
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
}
EPOCH_S = (1e8, 1e11)  # a count of seconds in this range is a date
SERIAL_DAYS = (25_000, 75_000)  # a spreadsheet's dates,
SERIAL_STEP_DAYS = 9e-4  # which rise by less than this from row to row
MAX_BARE_STEP = 60  # larger steps without a unit are as likely to be milliseconds
ELAPSED_START_S = 60  # a clock without a date that starts below this is a stopwatch
_CLOCK = re.compile(
    r"(?P<date>[^:]{0,40}?)(?<!\d)(?P<first>\d{1,3}):(?P<second>\d\d)(?::(?P<third>\d\d))?(?:[.,:](?P<fraction>\d+))?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?(?:z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
    r"(?P<rest>(?: [^:]{0,30})?)",
    re.IGNORECASE,
)


def is_time(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell))


def read_times(cells: Sequence[str], lines: Sequence[int], unit_s: float | None, decimal_comma: bool) -> Floats:
    """Seconds from cells that pass `is_time`. `unit_s` is the unit that the column's name gives."""
    first = NUMBER.fullmatch(cells[0])
    if first is None:
        return _clock_times(cells, lines)
    return count_times(read_numbers(cells, lines, decimal_comma), unit_s or UNITS_S.get(first[2].lower()))


def count_times(counts: Floats, unit_s: float | None) -> Floats:
    """Seconds from numbers: elapsed time, time since an epoch, or a spreadsheet's days."""
    if not np.isfinite(counts).all():
        raise ReferenceFault("A time is not a finite number.")
    start, step = counts.min(), np.ptp(counts) / max(len(counts) - 1, 1)
    if unit_s is None:
        if SERIAL_DAYS[0] < start < SERIAL_DAYS[1] and step < SERIAL_STEP_DAYS:
            return np.asarray((counts - start) * DAY_S)
        unit_s = next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if EPOCH_S[0] < start * unit < EPOCH_S[1]), None)
    if unit_s is None and step > MAX_BARE_STEP:
        raise ReferenceFault(f"The times rise by {step:.0f} a row and have no unit. Name the column time_ms or time_s.")
    unit_s = unit_s or 1.0
    return (counts - start if start * unit_s > EPOCH_S[0] else counts) * unit_s


def _clock_times(cells: Sequence[str], lines: Sequence[int]) -> Floats:
    clocks = []
    for cell, line in zip(cells, lines, strict=True):
        if (clock := _CLOCK.fullmatch(cell)) is None:
            raise ReferenceFault(f"{quoted(cell)} is not a time like {quoted(cells[0])} above it.", line)
        clocks.append(clock)
    opening = clocks[0]
    dated = bool(opening["date"] or opening["half"] or opening["rest"])
    in_minutes = not dated and opening["third"] is None
    if in_minutes and int(opening["first"]) and not any(clock["fraction"] for clock in clocks):
        message = f"{quoted(cells[0])} could be hours and minutes, or minutes and seconds. Write times as HH:MM:SS."
        raise ReferenceFault(message, lines[0])
    period_s = HOUR_S if in_minutes else DAY_S
    local_s = np.array([_local_s(clock, in_minutes) for clock in clocks])
    dates = [(clock["date"] + clock["rest"]).strip(" T,").casefold() for clock in clocks]
    for index in np.flatnonzero(np.abs(np.diff(local_s)) < period_s / 2).tolist():
        if dates[index] != dates[index + 1]:
            message = f"{quoted(cells[index + 1])} jumps to another day. Keep only the rows of one recording."
            raise ReferenceFault(message, lines[index + 1])
    times_s = np.unwrap(local_s - [_zone_s(clock) for clock in clocks], period=period_s)
    start_s = times_s.min()
    return times_s if not dated and 0 <= start_s < ELAPSED_START_S else np.asarray(times_s - start_s)


def _local_s(clock: re.Match[str], in_minutes: bool) -> float:
    first, second, fraction = int(clock["first"]), int(clock["second"]), float(f"0.{clock['fraction'] or 0}")
    if in_minutes and clock["third"] is None:
        return 60 * first + second + fraction
    if clock["half"]:
        first = first % 12 + (12 if clock["half"].lower() == "p" else 0)
    return HOUR_S * first + 60 * second + int(clock["third"] or 0) + fraction


def _zone_s(clock: re.Match[str]) -> int:
    size_s = HOUR_S * int(clock["hours"] or 0) + 60 * int(clock["minutes"] or 0)
    return -size_s if clock["sign"] == "-" else size_s
