"""Durations and moments as people type them."""

from __future__ import annotations

import re
from datetime import UTC, datetime, time, timedelta

from pulseward.errors import PulsewardError

MAX_DURATION_S = 50 * 365 * 86_400
UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3_600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
    **dict.fromkeys(("w", "week", "weeks"), 604_800),
}
_TERM = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+) ?")
_DAYS_BACK = {"today": 0, "yesterday": 1}
_LONGEST_TEXT = 64


def parse_interval_s(text: str, option: str) -> int:
    """A length of time such as `90s` or `1h30m`, in whole seconds."""
    length_s = _duration_s(_tidy(text))
    if length_s is None or not 1 <= length_s <= MAX_DURATION_S or abs(length_s - round(length_s)) > 1e-6:
        raise PulsewardError(f"{option} takes whole seconds with a unit, such as 10s, 5m, 1h or 1d; not '{text}'.")
    return round(length_s)


def parse_moment(text: str, option: str, now: datetime | None = None) -> datetime:
    """A time ago (`10m`), a time today (`14:30`), `today`, `yesterday` or ISO 8601; local unless it has an offset."""
    words, now = _tidy(text), (now or datetime.now(UTC)).astimezone()
    ago_s = 0.0 if words == "now" else _duration_s(words.removesuffix(" ago"))
    try:
        if ago_s is not None:
            return now - timedelta(seconds=ago_s)
        if words in _DAYS_BACK:
            moment = datetime.combine(now.date() - timedelta(days=_DAYS_BACK[words]), time())
        elif re.fullmatch(r"\d?\d:\d\d(:\d\d)?", words):
            moment = datetime.combine(now.date(), time.fromisoformat(words.zfill(5 if len(words) < 6 else 8)))
        else:
            moment = datetime.fromisoformat(words.replace(" utc", "z").upper())
        return moment.astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise PulsewardError(
            f"{option} takes a time ago (10m, 2h, 7d), a time today (14:30), or a date with the year first "
            f"(2025-03-01, '2025-03-01 14:30', 2025-03-01T14:30+01:00); not '{text}'."
        ) from None


def _tidy(text: str) -> str:
    return " ".join(text.lower().split())


def _duration_s(words: str) -> float | None:
    terms = _TERM.findall(words) if len(words) <= _LONGEST_TEXT else []
    if not terms or _TERM.sub("", words) or any(unit not in UNITS_S for _, unit in terms):
        return None
    return sum(float(number) * UNITS_S[unit] for number, unit in terms)
